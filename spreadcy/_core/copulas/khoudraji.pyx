# Khoudraji's (1995) asymmetric copula, u^(1 - a) v^(1 - b) B(x, y) with x = u^a and y = v^b, on any
# base B. It is the law of the larger of two pairs: one from B, and one that is independent.
#
# It alone is not exchangeable. Score `a` is -log(u), and `b` says which variable a margin is.

cdef struct KhoudrajiParameters:
    double[2] power  # a and b
    void* base  # its `CopulaKernel`


cdef struct KhoudrajiValues:
    double[BLOCK] cdf, h1, h2, density


cdef void khoudraji_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        m.a[i] = minus_log(m.p[i], m.q[i])


cdef void khoudraji_values(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, bint with_density,
    KhoudrajiValues* values,
) noexcept nogil:
    cdef double[BLOCK] x, y, rest
    cdef Margin first, second
    cdef void* base = (<const KhoudrajiParameters*>parameters).base
    cdef int variable = <int>u.b[0]
    cdef double a = parameters[variable], b = parameters[1 - variable], joint, free_u, free_v
    cdef Py_ssize_t i
    for i in range(n):
        x[i], rest[i] = exp(-a * u.a[i]), -expm1(-a * u.a[i])
    (<CopulaKernel>base).load(variable, n, x, rest, &first)
    for i in range(n):
        y[i], rest[i] = exp(-b * v.a[i]), -expm1(-b * v.a[i])
    (<CopulaKernel>base).load(1 - variable, n, y, rest, &second)
    (<CopulaKernel>base).cdf(variable, n, &first, &second, values.cdf)
    (<CopulaKernel>base).hfuncs(variable, n, &first, &second, values.h1, values.h2)
    if with_density:
        (<CopulaKernel>base).family.log_density(
            (<CopulaKernel>base).parameters, n, &first, &second, values.density
        )
        for i in range(n):
            values.density[i] = a * b * exp(values.density[i]) + (
                (1.0 - a) * (1.0 - b) * values.cdf[i] / x[i] / y[i]
                + (1.0 - a) * b * values.h2[i] / x[i] + a * (1.0 - b) * values.h1[i] / y[i]
            )
    for i in range(n):
        joint, free_u, free_v = values.cdf[i], u.p[i] / x[i], v.p[i] / y[i]
        values.cdf[i] = free_u * free_v * joint
        values.h1[i] = free_v * ((1.0 - a) * joint / x[i] + a * values.h1[i])
        values.h2[i] = free_u * ((1.0 - b) * joint / y[i] + b * values.h2[i])


cdef void khoudraji_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    cdef KhoudrajiValues values
    khoudraji_values(parameters, n, u, v, False, &values)
    memcpy(h1, values.h1, n * sizeof(double))
    memcpy(h2, values.h2, n * sizeof(double))


cdef void khoudraji_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef KhoudrajiValues values
    cdef Py_ssize_t i
    khoudraji_values(parameters, n, u, v, True, &values)
    for i in range(n):
        result[i] = log(fmax(values.density[i], 0.0))


cdef void khoudraji_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef KhoudrajiValues values
    khoudraji_values(parameters, n, u, v, False, &values)
    memcpy(result, values.cdf, n * sizeof(double))


cdef void khoudraji_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    """Invert h1 in v, by Newton's method on the normal scores of both. A step that leaves the
    bracket, or does not shrink, bisects it; and a point that has settled is not moved again."""
    cdef double[BLOCK] target, score, low, high, last_step
    cdef KhoudrajiValues values
    cdef Margin v
    cdef double z, step, unsettled
    cdef Py_ssize_t i, _
    for i in range(n):
        score[i] = target[i] = normal_quantile(level.p[i], level.q[i])
        low[i], high[i], last_step[i] = -37.1, 37.1, 100.0  # the scores of TINY
    for _ in range(120):
        for i in range(n):
            v.p[i], v.q[i] = fmax(normal_cdf(score[i]), TINY), normal_cdf(-score[i])
        khoudraji_scores(parameters, n, &v)
        khoudraji_values(parameters, n, u, &v, True, &values)
        unsettled = 0.0
        for i in range(n):
            if last_step[i] == 0.0:
                continue
            z = normal_score(values.h1[i], 1.0 - values.h1[i])
            low[i], high[i] = (score[i], high[i]) if z < target[i] else (low[i], score[i])
            step = (target[i] - z) * exp(0.5 * (score[i] - z) * (score[i] + z)) / values.density[i]
            if not (low[i] <= score[i] + step <= high[i] and fabs(step) < 0.7 * last_step[i]):
                step = 0.5 * (low[i] + high[i]) - score[i]
            elif fabs(target[i] - z) + fabs(step) < 1e-8:  # its error squares, so it is the last
                high[i] = low[i]
            score[i] += step
            last_step[i] = fabs(step) if high[i] - low[i] > 1e-14 else 0.0
            unsettled += last_step[i]
        if unsettled == 0.0:
            break
    for i in range(n):
        result[i] = normal_cdf(score[i])


cdef CopulaFamily khoudraji_family() noexcept:
    return CopulaFamily(
        khoudraji_scores, khoudraji_hfuncs, khoudraji_log_density, khoudraji_cdf, khoudraji_inverse,
        no_edge_hfunc, NULL, sizeof(KhoudrajiParameters), NULL,
    )
