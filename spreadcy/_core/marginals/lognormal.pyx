cdef void lognormal_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    cdef double variance = parameters[0] * parameters[0] * expiry
    cdef Py_ssize_t i
    for i in range(n):
        re[i] = 0.5 * variance * (p[i] * p[i] - u[i] * u[i])
        im[i] = variance * p[i] * u[i]
