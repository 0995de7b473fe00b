cdef inline Complex inverse_gaussian_period(
    Complex z, Complex first, Complex second, double eta, double root, double* least
) noexcept nogil:
    """What one period adds to B in the recursion of `inverse_gaussian_garch_cumulants`, apart from
    the terms linear in B.

    With first = -2 a eta^4 B, second = -2 c B and R^2 = (1 + first) (1 + second - 2 eta z), it is z
    nu + (1 - R + (first + second) / 2) / eta^2. The martingale's nu is -2 / (eta (1 + root)), with
    root^2 = 1 - 2 eta. The terms are of order 1 / eta^2 and 1 / eta, and nearly cancel, so their
    differences are taken in closed form.
    """
    cdef Complex full = minus(second, scaled(2.0 * eta, z)), both = times(first, full)
    cdef Complex rest = plus(plus(first, second), both)  # R^2 - 1 + 2 eta z
    cdef Complex r = times(csqrt(affine(1.0, 1.0, first)), csqrt(affine(1.0, 1.0, full)))
    cdef Complex half = over(Complex(1.0, 0.0), affine(1.0, 1.0, r))  # 1 / (1 + R)
    cdef Complex gap = over(
        minus(affine(-2.0, 2.0, z), scaled(1.0 / eta, rest)), affine(root, 1.0, r)
    )  # (root - R) / eta
    cdef Complex square = times(times(rest, half), times(plus(plus(first, full), both), half))
    least[0] = fmin(least[0], full.re)
    return plus(
        scaled(2.0 / (1.0 + root), times(times(z, gap), half)),
        scaled(0.5 / (eta * eta), minus(square, both)),
    )


cdef void inverse_gaussian_garch_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """The cumulant function A + B h0, by the backward recursion of Christoffersen, Heston and
    Jacobs (2006):

        A <- A + w B - log(1 - 2 a eta^4 B) / 2
        B <- b B + z nu + (1 - sqrt((1 - 2 a eta^4 B) (1 - 2 c B - 2 eta z))) / eta^2

    The terms linear in B are gathered: the second parameter is b + c / eta^2 + a eta^2.
    """
    cdef double w = parameters[0], b = parameters[1], c = parameters[2], eta = parameters[4]
    cdef double quartic = parameters[3] * (eta * eta) * (eta * eta), root = sqrt(1.0 - 2.0 * eta)
    cdef double periods = inverse_gaussian_periods(parameters, expiry)
    cdef double fraction = periods - floor(periods)
    cdef Complex slope, first, zero = Complex(0.0, 0.0)
    cdef Recursion state
    cdef Py_ssize_t i, left = <Py_ssize_t>periods
    start_recursion(&state, n)
    for i in range(n):
        slope = inverse_gaussian_period(Complex(p[i], u[i]), zero, zero, eta, root, &state.least[i])
        state.b_re[i], state.b_im[i] = fraction * slope.re, fraction * slope.im
    while left > 0:
        for i in range(n):
            slope = Complex(state.b_re[i], state.b_im[i])
            first = scaled(-2.0 * quartic, slope)
            step_recursion(&state, i, first, plus(scaled(b, slope), inverse_gaussian_period(
                Complex(p[i], u[i]), first, scaled(-2.0 * c, slope), eta, root, &state.least[i]
            )))
        left -= 1
        if left % PERIODS_PER_LOGARITHM == 0:
            settle_logs(&state, n)
    finish_recursion(&state, w, parameters[5], n, re, im)


cdef double inverse_gaussian_periods(const double* parameters, double expiry) noexcept nogil:
    return expiry * parameters[6]
