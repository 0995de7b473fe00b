# The Plackett copula. With r = sqrt(theta) and N = (1 - u - v) / r + r (u - v), the square root in
# the textbook form is r R, with R^2 = N^2 + 4 v (1 - v). That neither cancels nor overflows, and
# theta = 1 needs no special case.

cdef inline double plackett_numerator(
    double root, const Margin* u, const Margin* v, Py_ssize_t i
) noexcept nogil:
    """N = (1 - u - v) / r + r (u - v), where r is the square root of theta."""
    return -(above_antidiagonal(u, v, i) * (1.0 / root) + root * above_diagonal(u, v, i))


cdef inline double plackett_radius(double numerator, const Margin* v, Py_ssize_t i) noexcept nogil:
    """R = sqrt(N^2 + 4 v (1 - v)), for the numerator N."""
    return sqrt(fma(numerator, numerator, 4.0 * v.p[i] * v.q[i]))


cdef void plackett_hfunc(
    double root, Py_ssize_t n, const Margin* u, const Margin* v, double* h
) noexcept nogil:
    """Write the h-function dC/du = (R - N) / 2 R, in a form that does not cancel."""
    cdef double numerator, radius, smaller
    cdef Py_ssize_t i
    for i in range(n):
        numerator = plackett_numerator(root, u, v, i)
        radius = plackett_radius(numerator, v, i)
        smaller = 2.0 * v.p[i] * v.q[i] / (radius * (radius + fabs(numerator)))
        h[i] = smaller if numerator > 0.0 else 1.0 - smaller


cdef void plackett_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    plackett_hfunc(sqrt(parameters[0]), n, u, v, h1)
    plackett_hfunc(sqrt(parameters[0]), n, v, u, h2)


cdef void plackett_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double root = sqrt(parameters[0]), alike, unlike, radius
    cdef Py_ssize_t i
    for i in range(n):
        alike, unlike = u.p[i] * v.p[i] + u.q[i] * v.q[i], u.p[i] * v.q[i] + u.q[i] * v.p[i]
        radius = plackett_radius(plackett_numerator(root, u, v, i), v, i)
        result[i] = log(alike / root + root * unlike) - 3.0 * log(radius)


cdef void plackett_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double theta = parameters[0], root = sqrt(theta), total, radius
    cdef Py_ssize_t i
    for i in range(n):
        total = root * (u.p[i] + v.p[i]) - above_antidiagonal(u, v, i) / root
        radius = plackett_radius(plackett_numerator(root, u, v, i), v, i)
        result[i] = root * (
            2.0 * u.p[i] * v.p[i] / (total + radius) if total > 0.0
            else (radius - total) / (2.0 * (1.0 - theta))
        )


cdef void plackett_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    """Invert Plackett's h-function h1 in v.

    Its numerator is N = alpha (1 - v) - beta v, so sqrt(v / (1 - v)) solves a quadratic. Square
    roots and divisions are the whole cost, so the fractions are cleared to leave one of each. The
    coefficients are scaled so that their squares are finite at any theta.
    """
    cdef double root = sqrt(parameters[0]), factor = fmin(1.0, 1e150 * fmin(root, 1.0 / root))
    cdef double low = factor / root, high = factor * root, alpha, beta, k, variance, far, near
    cdef Py_ssize_t i
    for i in range(n):
        alpha, beta = u.q[i] * low + high * u.p[i], u.p[i] * low + high * u.q[i]
        k, variance = 0.5 * factor * (level.q[i] - level.p[i]), level.p[i] * level.q[i]
        far = fabs(k) + sqrt(fma(k, k, alpha * beta * variance))
        near = alpha if k > 0.0 else beta
        far, near = far * far, near * near * variance
        result[i] = (near if k > 0.0 else far) / (near + far)


cdef CopulaFamily plackett_family() noexcept:
    return CopulaFamily(
        no_scores, plackett_hfuncs, plackett_log_density, plackett_cdf, plackett_inverse,
        no_edge_hfunc, NULL, 0, NULL,
    )
