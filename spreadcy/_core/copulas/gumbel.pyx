# The Gumbel copula, exp(-s) with s = (x^theta + y^theta)^(1 / theta). Score `a` is x = -log(u) and
# `b` is log(x). The larger of x and y is factored out of s, so no power overflows.

cdef struct GumbelTerms:
    double[BLOCK] power  # (min(x, y) / max(x, y))^(theta - 1)
    double[BLOCK] stretch  # log(s / max(x, y))
    double[BLOCK] excess  # s - max(x, y)


cdef void gumbel_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        m.a[i] = minus_log(m.p[i], m.q[i])
    for i in range(n):
        m.b[i] = quick_log(m.a[i])


cdef void gumbel_terms(
    double theta, Py_ssize_t n, const Margin* u, const Margin* v, GumbelTerms* terms
) noexcept nogil:
    cdef double inverse = 1.0 / theta
    cdef Py_ssize_t i
    for i in range(n):
        terms.power[i] = quick_exp((1.0 - theta) * fabs(u.b[i] - v.b[i]))
    for i in range(n):
        terms.stretch[i] = inverse * log1p_share(
            terms.power[i] * fmin(u.a[i], v.a[i]), fmax(u.a[i], v.a[i])
        )
    for i in range(n):
        terms.excess[i] = fmax(u.a[i], v.a[i]) * quick_expm1(terms.stretch[i])


cdef void gumbel_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    """Write the h-functions, h1 = exp(x - s) (x / s)^(theta - 1) and h2 likewise. One
    exponential gives the larger, and the smaller follows from it."""
    cdef double theta = parameters[0], larger, smaller
    cdef GumbelTerms terms
    cdef Py_ssize_t i
    gumbel_terms(theta, n, u, v, &terms)
    for i in range(n):
        larger = quick_exp((1.0 - theta) * terms.stretch[i] - terms.excess[i])
        smaller = larger * terms.power[i] * (fmin(u.p[i], v.p[i]) / fmax(u.p[i], v.p[i]))
        h1[i] = larger if u.a[i] > v.a[i] else smaller
        h2[i] = smaller if u.a[i] > v.a[i] else larger


cdef void gumbel_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double theta = parameters[0], s
    cdef GumbelTerms terms
    cdef Py_ssize_t i
    gumbel_terms(theta, n, u, v, &terms)
    for i in range(n):
        s = fmax(u.a[i], v.a[i]) + terms.excess[i]
        result[i] = (
            fmin(u.a[i], v.a[i]) - terms.excess[i] + log(s + (theta - 1.0)) - log(s)
            - (theta - 1.0) * (fabs(u.b[i] - v.b[i]) + 2.0 * terms.stretch[i])
        )


cdef void gumbel_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef GumbelTerms terms
    cdef Py_ssize_t i
    gumbel_terms(parameters[0], n, u, v, &terms)
    for i in range(n):
        result[i] = fmin(u.p[i], v.p[i]) * exp(-terms.excess[i])


cdef void gumbel_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    """Solve x expm1(d) + (theta - 1) d = -log(level) for d = log(s / x), by Halley's method.

    Dropping either term of the left side gives an upper bound to start from.
    """
    cdef double[BLOCK] target, d, moving
    cdef double theta = parameters[0], grown, slope, miss, step, any_moving
    cdef Py_ssize_t i, _
    for i in range(n):
        target[i] = minus_log(level.p[i], level.q[i])
    for i in range(n):
        d[i] = fmin(target[i] / (u.a[i] + (theta - 1.0)), log1p(target[i] / u.a[i]))
        moving[i] = 1.0
    for _ in range(40):
        for i in range(n):
            grown = u.a[i] * expm1(d[i])
            slope = 1.0 / (grown + u.a[i] + (theta - 1.0))
            miss = (grown + (theta - 1.0) * d[i] - target[i]) * slope
            step = moving[i] * miss / (1.0 - fmin(0.5 * miss * (grown + u.a[i]) * slope, 0.5))
            d[i] -= step
            moving[i] = 1.0 if fabs(step) > 4e-6 * fmin(d[i], 1.0) else 0.0  # the error cubes
        any_moving = 0.0
        for i in range(n):
            any_moving += moving[i]
        if any_moving == 0.0:
            break
    for i in range(n):
        result[i] = u.b[i] + d[i] + log(-expm1(-theta * d[i])) / theta
    for i in range(n):
        result[i] = exp(-exp(result[i]))


cdef double gumbel_edge_hfunc(const double* parameters, bint upper) noexcept nogil:
    return (0.0 if upper else 1.0) if parameters[0] > 1.0 else NAN


cdef CopulaFamily gumbel_family() noexcept:
    return CopulaFamily(
        gumbel_scores, gumbel_hfuncs, gumbel_log_density, gumbel_cdf, gumbel_inverse,
        gumbel_edge_hfunc, NULL, 0, NULL,
    )
