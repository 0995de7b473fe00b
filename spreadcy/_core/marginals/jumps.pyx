cdef void add_jumps(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """Add the cumulants of Merton's jumps, which arrive at a Poisson rate and are normal in the
    log-price."""
    cdef double count = parameters[0] * expiry, mean = parameters[1], deviation = parameters[2]
    cdef Complex z, value
    cdef Py_ssize_t i
    for i in range(n if count > 0.0 else 0):
        z = Complex(p[i], u[i])
        value = cexpm1(times(z, affine(mean, 0.5 * deviation * deviation, z)))
        re[i] += count * value.re
        im[i] += count * value.im


cdef void merton_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    lognormal_cumulants(parameters, expiry, n, p, u, re, im)
    add_jumps(parameters + 1, expiry, n, p, u, re, im)


cdef void bates_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    heston_cumulants(parameters, expiry, n, p, u, re, im)
    add_jumps(parameters + 5, expiry, n, p, u, re, im)


cdef double jump_oscillation_end(
    CumulantFunction diffusion, const double* parameters, const double* jumps, double expiry
) noexcept nogil:
    """Jumps of nearly one size make the characteristic function oscillate. This is where the
    oscillation ends, or where even its crests are negligible, to within half an octave."""
    cdef double[34] p, u, re, im
    cdef double mean = jumps[1], deviation = jumps[2], swing, crest, end = 0.0
    cdef double count = jumps[0] * expiry * fmin(1.0, exp(mean))  # also when weighted by S
    cdef Py_ssize_t i
    if not fabs(mean) > 2.0 * deviation:  # wider jumps have damped it before its first crest
        return 0.0
    for i in range(34):
        p[i], u[i] = 0.0, exp((0.5 * i - 1.0) * log(2.0)) * PI / fabs(mean)
    diffusion(parameters, expiry, 34, p, u, re, im)
    for i in range(34):
        swing = exp(-0.5 * (deviation * u[i]) * (deviation * u[i]))
        crest = exp(re[i]) * (exp(count * (swing - 1.0)) - exp(-count))
        end = u[i] if crest > 1e-15 else end
    return end * sqrt(2.0)


cdef double merton_oscillation_end(const double* parameters, double expiry) noexcept nogil:
    return jump_oscillation_end(lognormal_cumulants, parameters, parameters + 1, expiry)


cdef double bates_oscillation_end(const double* parameters, double expiry) noexcept nogil:
    return jump_oscillation_end(heston_cumulants, parameters, parameters + 5, expiry)
