cdef void smile_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """A mixture of normal log-returns, stretched by the square root of time.

    The parameters are the smile's own expiry, its stretch and the number of components, and then
    each component's probability, mean and deviation.
    """
    cdef double factor = parameters[1] * sqrt(expiry / parameters[0]), weight, mean, deviation
    cdef Complex z, value
    cdef Py_ssize_t i, k
    for i in range(n):
        re[i] = im[i] = 0.0
    for k in range(1, <Py_ssize_t>parameters[2] + 1):
        weight = parameters[3 * k]
        mean, deviation = factor * parameters[3 * k + 1], factor * parameters[3 * k + 2]
        for i in range(n):
            z = Complex(p[i], u[i])
            value = cexp(times(z, affine(mean, 0.5 * deviation * deviation, z)))
            re[i], im[i] = fma(weight, value.re, re[i]), fma(weight, value.im, im[i])
    for i in range(n):
        value = clog(Complex(re[i], im[i]))
        re[i], im[i] = value.re, value.im
