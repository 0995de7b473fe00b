# The Gaussian copula, for |rho| < 1. Score `a` is the normal quantile.

cdef inline double quadratic_form(double rho, double x, double y) noexcept nogil:
    """The bivariate normal's (x^2 - 2 rho x y + y^2) / (1 - rho^2), as a sum that does not
    cancel."""
    return 0.5 * ((x + y) * (x + y) / (1.0 + rho) + (x - y) * (x - y) / (1.0 - rho))


cdef void gaussian_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        m.a[i] = normal_quantile(m.p[i], m.q[i])


cdef void gaussian_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    cdef double rho = parameters[0], steepness = 1.0 / sqrt((1.0 - rho) * (1.0 + rho))
    cdef Py_ssize_t i
    for i in range(n):
        h1[i] = normal_cdf(fma(-rho, u.a[i], v.a[i]) * steepness)
    for i in range(n):
        h2[i] = normal_cdf(fma(-rho, v.a[i], u.a[i]) * steepness)


cdef void gaussian_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double rho = parameters[0], constant = log((1.0 - rho) * (1.0 + rho)), x, y
    cdef Py_ssize_t i
    for i in range(n):
        x, y = u.a[i], v.a[i]
        result[i] = 0.5 * (x * x + y * y - quadratic_form(rho, x, y) - constant)


cdef void gaussian_radial_tail(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* form
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        form[i] = exp(-0.5 * form[i])


cdef void gaussian_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef Ellipse law = Ellipse(gaussian_radial_tail, parameters, n, u, v, &u.a[0], &v.a[0])
    elliptical_cdf(&law, result)


cdef void rough_gaussian_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    """Write the copula's distribution function to an absolute error of 1e-14. It is integrated
    from independence, which takes one panel up to a correlation of 0.83."""
    cdef Ellipse law = Ellipse(gaussian_radial_tail, parameters, n, u, v, &u.a[0], &v.a[0])
    cdef double end = fisher_z(parameters[0]), panels = ceil(fabs(end) / ROUGH_PANEL)
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = u.p[i] * v.p[i]
    for i in range(<Py_ssize_t>panels):
        add_rise(&law, i * end / panels, end / panels, result)


cdef void gaussian_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    cdef double rho = parameters[0], spread = sqrt((1.0 - rho) * (1.0 + rho))
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = normal_quantile(level.p[i], level.q[i])
    for i in range(n):
        result[i] = normal_cdf(fma(rho, u.a[i], spread * result[i]))


cdef double gaussian_edge_hfunc(const double* parameters, bint upper) noexcept nogil:
    return NAN if parameters[0] == 0.0 else 0.0 if upper == (parameters[0] > 0.0) else 1.0


cdef CopulaFamily gaussian_family() noexcept:
    return CopulaFamily(
        gaussian_scores, gaussian_hfuncs, gaussian_log_density, gaussian_cdf, gaussian_inverse,
        gaussian_edge_hfunc, NULL, 0, rough_gaussian_cdf,
    )
