cdef void heston_nandi(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """A + B h0, by the backward recursion of Heston and Nandi (2000), with d = 1 - 2 alpha B:

        A <- A + omega B - log(d) / 2
        B <- z (z - 1) / 2 + B (beta + alpha (z - gamma)^2 / d)

    This is their B with the gamma^2 / 2 terms cancelled. `gamma` is the risk-neutral one.
    """
    cdef double omega = parameters[0], alpha = parameters[1], beta = parameters[2]
    cdef double gamma = parameters[3], h0 = parameters[4], periods = expiry * parameters[5]
    cdef double fraction = periods - floor(periods)
    cdef double[BLOCK] b_re, b_im, sum_re, sum_im, drift_re, drift_im, shock_re, shock_im
    cdef Complex z, b, d
    cdef LogSum logs
    cdef Py_ssize_t i, left = <Py_ssize_t>periods
    start_logs(&logs, n)
    for i in range(n):
        z = pair(p[i], u[i])
        b = times(z, affine(-0.5, 0.5, z))
        d = scaled(alpha, times(affine(-gamma, 1.0, z), affine(-gamma, 1.0, z)))
        drift_re[i], drift_im[i], shock_re[i], shock_im[i] = b.re, b.im, d.re, d.im
        b_re[i], b_im[i], sum_re[i], sum_im[i] = fraction * b.re, fraction * b.im, 0.0, 0.0
    while left > 0:
        for i in range(n):
            b = pair(b_re[i], b_im[i])
            sum_re[i] += b.re
            sum_im[i] += b.im
            d = affine(1.0, -2.0 * alpha, b)
            add_log(&logs, i, scaled(-2.0 * alpha, b))
            b = times(b, affine(beta, 1.0, over(pair(shock_re[i], shock_im[i]), d)))
            b_re[i], b_im[i] = drift_re[i] + b.re, drift_im[i] + b.im
        left -= 1
        if left % PERIODS_PER_LOGARITHM == 0:
            settle_logs(&logs, n)
    for i in range(n):
        re[i] = omega * sum_re[i] - 0.5 * logs.re[i] + h0 * b_re[i]
        im[i] = omega * sum_im[i] - 0.5 * logs.im[i] + h0 * b_im[i]
        re[i] = re[i] if logs.least[i] > -1.0 else INFINITY
