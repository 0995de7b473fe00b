cdef void heston_nandi_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """The cumulant function A + B h0, by the backward recursion of Heston and Nandi (2000), with
    d = 1 - 2 alpha B:

        A <- A + omega B - log(d) / 2
        B <- z (z - 1) / 2 + B (beta + alpha (z - gamma)^2 / d)

    This is their B with the gamma^2 / 2 terms cancelled. `gamma` is the risk-neutral one.
    """
    cdef double omega = parameters[0], alpha = parameters[1], beta = parameters[2]
    cdef double gamma = parameters[3], h0 = parameters[4]
    cdef double periods = heston_nandi_periods(parameters, expiry)
    cdef double fraction = periods - floor(periods)
    cdef double[BLOCK] drift_re, drift_im, shock_re, shock_im
    cdef Complex z, b, w
    cdef Recursion state
    cdef Py_ssize_t i, left = <Py_ssize_t>periods
    start_recursion(&state, n)
    for i in range(n):
        z = Complex(p[i], u[i])
        b = times(z, affine(-0.5, 0.5, z))
        w = scaled(alpha, times(affine(-gamma, 1.0, z), affine(-gamma, 1.0, z)))
        drift_re[i], drift_im[i], shock_re[i], shock_im[i] = b.re, b.im, w.re, w.im
        state.b_re[i], state.b_im[i] = fraction * b.re, fraction * b.im
    while left > 0:
        for i in range(n):
            b = Complex(state.b_re[i], state.b_im[i])
            w = scaled(-2.0 * alpha, b)
            z = over(times(b, Complex(shock_re[i], shock_im[i])), affine(1.0, 1.0, w))
            b = Complex(fma(beta, b.re, drift_re[i]), fma(beta, b.im, drift_im[i]))
            step_recursion(&state, i, w, plus(b, z))
        left -= 1
        if left % PERIODS_PER_LOGARITHM == 0:
            settle_logs(&state, n)
    finish_recursion(&state, omega, h0, n, re, im)


cdef double heston_nandi_periods(const double* parameters, double expiry) noexcept nogil:
    return expiry * parameters[5]
