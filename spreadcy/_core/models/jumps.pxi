cdef void add_jumps(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """Merton's Poisson jumps, normal in the log-price: their intensity, mean and deviation."""
    cdef double count = parameters[0] * expiry, mean = parameters[1], deviation = parameters[2]
    cdef Complex z, value
    cdef Py_ssize_t i
    for i in range(n if count > 0.0 else 0):
        z = pair(p[i], u[i])
        value = cexpm1(times(z, affine(mean, 0.5 * deviation * deviation, z)))
        re[i] += count * value.re
        im[i] += count * value.im


cdef void merton(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    lognormal(parameters, expiry, n, p, u, re, im)
    add_jumps(parameters + 1, expiry, n, p, u, re, im)


cdef void bates(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    heston(parameters, expiry, n, p, u, re, im)
    add_jumps(parameters + 5, expiry, n, p, u, re, im)
