cdef void nig_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """NIG's cumulant function, delta T (sqrt(alpha^2 - beta^2) - sqrt(alpha^2 - (beta + z)^2)),
    rationalised so that it does not cancel."""
    cdef double alpha = parameters[0], beta = parameters[1], size = parameters[2] * expiry
    cdef double gamma = sqrt((alpha - beta) * (alpha + beta))
    cdef Complex z, square, value
    cdef Py_ssize_t i
    for i in range(n):
        z = Complex(p[i], u[i])
        square = times(affine(alpha - beta, -1.0, z), affine(alpha + beta, 1.0, z))
        value = over(times(z, affine(2.0 * beta, 1.0, z)), affine(gamma, 1.0, csqrt(square)))
        re[i] = size * value.re if square.re > 0.0 else INFINITY
        im[i] = size * value.im
