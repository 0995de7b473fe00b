# The Frank copula. With k = |theta|, score `a` is (1 - exp(-k p)) / k and `b` is the same of q.
# Everything else goes through t = k (u - v), or k (1 - u - v) for theta < 0, and sums of positive
# terms: the textbook form cancels to nothing from theta = 40. theta = 0 is independence.

cdef inline double frank_exponent(
    double theta, const Margin* u, const Margin* v, Py_ssize_t i
) noexcept nogil:
    return -theta * above_diagonal(u, v, i) if theta > 0.0 else theta * above_antidiagonal(u, v, i)


cdef inline double frank_sum(double t, const Margin* v, Py_ssize_t i) noexcept nogil:
    """The denominator of Frank's h-function, a + exp(t) b, divided by max(1, exp(t)) so that it
    cannot overflow."""
    cdef double small = exp(-fabs(t))
    return fma(small, v.a[i], v.b[i]) if t > 0.0 else fma(small, v.b[i], v.a[i])


cdef void frank_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    cdef double k = fabs(parameters[0])
    cdef Py_ssize_t i
    for i in range(n):
        m.a[i] = m.p[i] * exprel(-k * m.p[i])
    for i in range(n):
        m.b[i] = m.q[i] * exprel(-k * m.q[i])


cdef void frank_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    cdef double theta = parameters[0], growth
    cdef Py_ssize_t i
    for i in range(n):
        growth = exp(frank_exponent(theta, u, v, i))
        h1[i] = v.a[i] / fma(growth, v.b[i], v.a[i])
        h2[i] = u.a[i] / fma(1.0 / growth if theta > 0.0 else growth, u.b[i], u.a[i])


cdef void frank_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double theta = parameters[0], constant = log(exprel(-fabs(theta))), t
    cdef Py_ssize_t i
    for i in range(n):
        t = frank_exponent(theta, u, v, i)
        result[i] = constant - fabs(t) - 2.0 * log(frank_sum(t, v, i))


cdef void frank_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double theta = parameters[0], whole = exprel(-fabs(theta)), product, far
    cdef Py_ssize_t i
    if theta <= 0.0:
        for i in range(n):
            result[i] = soft_ramp(-theta, u.a[i] / whole * v.a[i], above_antidiagonal(u, v, i))
        return
    for i in range(n):
        product = u.a[i] / whole * v.a[i]
        far = log(frank_sum(frank_exponent(theta, u, v, i), v, i) / whole) / theta
        result[i] = (
            product * logrel(-theta * product) if theta * product < 0.5
            else fmin(u.p[i], v.p[i]) - far
        )


cdef void frank_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    """Invert h1 in v, by exp(k v) = 1 + level (1 - exp(-k)) exp(k u) / (1 - level + level exp(-k
    (1 - u)))."""
    cdef double k = fabs(parameters[0]), whole = exprel(-k), rest
    cdef bint positive = parameters[0] > 0.0
    cdef Py_ssize_t i
    for i in range(n):
        rest = u.q[i] if positive else u.p[i]
        result[i] = level.p[i] * whole / fma(level.p[i], exp(-k * rest), level.q[i])
    for i in range(n):
        result[i] = soft_ramp(k, result[i], u.p[i] if positive else u.q[i])


cdef CopulaFamily frank_family() noexcept:
    return CopulaFamily(
        frank_scores, frank_hfuncs, frank_log_density, frank_cdf, frank_inverse,
        no_edge_hfunc, NULL, 0, NULL,
    )
