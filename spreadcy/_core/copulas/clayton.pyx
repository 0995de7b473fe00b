# The Clayton copula, (u^-theta + v^-theta - 1)^(-1 / theta). Score `a` is -log(u) and `b` is
# (1 - u^theta) / theta. With the smaller of u and v factored out, nothing overflows, and theta = 0
# is independence.

cdef void clayton_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    cdef double theta = parameters[0]
    cdef Py_ssize_t i
    for i in range(n):
        m.a[i] = minus_log(m.p[i], m.q[i])
    for i in range(n):
        m.b[i] = m.a[i] * exprel(-theta * m.a[i])


cdef void clayton_excess(
    double theta, Py_ssize_t n, const Margin* u, const Margin* v, double* excess
) noexcept nogil:
    """Write log(min(u, v) / C), the gap between the copula and its upper bound."""
    cdef Py_ssize_t i
    for i in range(n):
        excess[i] = fmin(u.b[i], v.b[i]) * quick_exp(-theta * fabs(u.a[i] - v.a[i]))
    for i in range(n):
        excess[i] *= logrel(theta * excess[i])


cdef void clayton_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    """Write the h-functions: h1 = (C / u)^(1 + theta), and h2 likewise with v."""
    cdef double[BLOCK] excess
    cdef double power = 1.0 + parameters[0]
    cdef Py_ssize_t i
    clayton_excess(parameters[0], n, u, v, excess)
    for i in range(n):
        h1[i] = quick_exp(-power * (excess[i] + fmax(v.a[i] - u.a[i], 0.0)))
    for i in range(n):
        h2[i] = quick_exp(-power * (excess[i] + fmax(u.a[i] - v.a[i], 0.0)))


cdef void clayton_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double theta = parameters[0], constant = log1p(theta)
    cdef Py_ssize_t i
    clayton_excess(theta, n, u, v, result)
    for i in range(n):
        result[i] = constant + fmin(u.a[i], v.a[i]) - result[i] - theta * (
            fabs(u.a[i] - v.a[i]) + 2.0 * result[i]
        )


cdef void clayton_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef Py_ssize_t i
    clayton_excess(parameters[0], n, u, v, result)
    for i in range(n):
        result[i] = fmin(u.p[i], v.p[i]) * exp(-result[i])


cdef void clayton_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    """Invert h1 in v, by v^-theta = 1 + u^-theta (level^(-theta / (1 + theta)) - 1)."""
    cdef double theta = parameters[0]
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = minus_log(level.p[i], level.q[i]) / (1.0 + theta)
    for i in range(n):
        result[i] = soft_ramp(theta, result[i] * exprel(-theta * result[i]), u.a[i] + result[i])
    for i in range(n):
        result[i] = exp(-result[i])


cdef double clayton_edge_hfunc(const double* parameters, bint upper) noexcept nogil:
    return 1.0 if parameters[0] > 0.0 and not upper else NAN


cdef CopulaFamily clayton_family() noexcept:
    return CopulaFamily(
        clayton_scores, clayton_hfuncs, clayton_log_density, clayton_cdf, clayton_inverse,
        clayton_edge_hfunc, NULL, 0, NULL,
    )
