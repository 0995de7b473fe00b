cdef void variance_gamma_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """Variance Gamma's cumulant function, -(T / nu) log(1 - nu z (theta + sigma^2 z / 2))
    (Madan, Carr and Chang, 1998)."""
    cdef double sigma = parameters[0], nu = parameters[1], theta = parameters[2]
    cdef Complex z, w, value
    cdef Py_ssize_t i
    for i in range(n):
        z = Complex(p[i], u[i])
        w = scaled(-nu, times(z, affine(theta, 0.5 * sigma * sigma, z)))
        value = scaled(-expiry / nu, clog1p(w))
        re[i] = value.re if w.re > -1.0 else INFINITY
        im[i] = value.im
