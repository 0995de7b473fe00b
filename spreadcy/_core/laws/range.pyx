# A law's range and bandwidth, read from its cumulant generating function.


cdef enum:
    RUNGS = 16  # moments or frequencies in one ladder

cdef double TAIL_DEPTH = 34.5  # -log of the mass left out; Chernoff's bound overstates it


cdef struct LawRange:
    double correction  # the cumulant function at z = 1, so that log(S / F) = Y - correction
    double deviation  # the standard deviation of log(S / F), were it normal
    double low  # P(log(S / F) < low) is negligible
    double high  # so is P(log(S / F) > high)
    double weighted_high  # so is E[S / F; log(S / F) > weighted_high]
    double bandwidth  # the frequency past which the characteristic function is negligible
    double body  # the value of Y about which the body of the law lies
    double peak  # the value of Y at which its finest detail lies


cdef int measure_spread(Cumulants cgf, LawRange* span) except -1 nogil:
    cdef double[4] p, u, re, im
    p[:], u[:] = [1.0, 0.5, 0.5, 0.5], [0.0, 0.0, 0.0, 0.0]
    cgf.evaluate(4, p, u, re, im)
    span.correction = re[0]
    span.deviation = sqrt(fmax(4.0 * re[0] - 8.0 * re[1], 0.0))
    if not span.deviation < INFINITY:
        with gil:
            raise AccuracyError("the characteristic function overflows at these parameters")
    return 0


cdef bint bound_tail(
    LawRange* span, const double* excess, const double* p, const double* re, const double* im
) noexcept nogil:
    """Bound one tail of the law by Chernoff's inequality, at the best of several moments.

    Their orders lie `excess` below 0 or above 1. Return true if the first was the best, as orders
    nearer to 0 or 1 may then do better.
    """
    cdef double moment, slope, bound, previous = 0.0, best = INFINITY
    cdef Py_ssize_t i, winner = 0
    for i in range(RUNGS):
        moment = re[i] - p[i] * span.correction
        slope = moment / excess[i]
        if not (previous <= slope < INFINITY and fabs(im[i]) < 1e-6):
            break  # a true moment function is real and convex
        previous, bound = slope * (1.0 - 1e-9), (moment + TAIL_DEPTH) / excess[i]
        if bound < best:
            winner, best = i, bound
        if p[i] > 0.0:
            span.high = fmin(span.high, (moment + TAIL_DEPTH) / p[i])
            span.weighted_high = fmin(span.weighted_high, bound)
        else:
            span.low = fmax(span.low, -bound)
    return winner == 0


cdef int measure_tails(Cumulants cgf, LawRange* span) except -1 nogil:
    cdef double[RUNGS] excess
    cdef double[2][RUNGS] p, u, re, im  # for the lower tail, and for the upper
    cdef bint[2] unsettled = [True, True]
    # For a normal law the best moment is sqrt(2 TAIL_DEPTH) = 8.3 over the deviation. The ladder
    # starts a rung above that, and falls by half octaves.
    cdef double largest = 12.0 / span.deviation
    cdef Py_ssize_t i, side
    span.low, span.high, span.weighted_high = -INFINITY, TAIL_DEPTH, INFINITY
    # Below a moment of 0.01, the bound would be far past LOG_LIMIT in any case.
    while (unsettled[0] or unsettled[1]) and largest > 0.01:
        for i in range(RUNGS):
            excess[i] = largest * exp((<int>i - (RUNGS - 1)) * 0.5 * log(2.0))
            p[0][i], p[1][i], u[0][i], u[1][i] = -excess[i], 1.0 + excess[i], 0.0, 0.0
        cgf.evaluate(2 * RUNGS, <double*>p, <double*>u, <double*>re, <double*>im)
        for side in range(2):
            if unsettled[side]:
                unsettled[side] = bound_tail(span, excess, p[side], re[side], im[side])
        largest = excess[1]
    return 0


cdef int measure_decay(Cumulants cgf, LawRange* span, double tilt) except -1 nogil:
    """Find the frequency beyond which the characteristic function is negligible, by doubling.

    The slope of the function's phase also tells at what log-price the detail of each frequency
    lies. A Python function gives its phase only up to whole turns, so each slope is found as a
    correction to the one before.
    """
    cdef double[RUNGS] p, u, re, im
    cdef double frequency = 0.5 / span.deviation, depth, last_depth = 0.0, step, turn
    cdef Py_ssize_t i
    span.body = span.peak = span.correction - 0.5 * span.deviation * span.deviation
    while True:
        for i in range(0, RUNGS, 2):
            p[i] = p[i + 1] = tilt
            # The two are so near that the phase turns by well under half a turn between them.
            u[i], u[i + 1] = frequency, frequency * (1.0 + 1.0 / 64.0)
            frequency *= 2.0
        cgf.evaluate(RUNGS, p, u, re, im)
        for i in range(0, RUNGS, 2):
            depth = 0.5 * (BLUR * u[i]) * (BLUR * u[i]) + tilt * span.correction - re[i]
            if depth != depth:
                with gil:
                    raise AccuracyError(f"the characteristic function is NaN at u = {u[i]:.3g}")
            if depth > -LOG_NEGLIGIBLE and u[i] >= cgf.oscillation_end:
                span.bandwidth = u[i]
                if 0.0 < last_depth < -LOG_NEGLIGIBLE and depth < INFINITY:  # near a power of u
                    span.bandwidth *= exp(
                        -log(2.0) * log(-depth / LOG_NEGLIGIBLE) / log(depth / last_depth)
                    )
                span.bandwidth = fmax(span.bandwidth, cgf.oscillation_end)
                return 0
            step = u[i + 1] - u[i]
            turn = im[i + 1] - im[i] - span.peak * step
            if cgf.kernel.wraps_phase:
                turn -= 2.0 * PI * floor(0.5 + turn / (2.0 * PI))
            span.peak += turn / step
            # The body is where the function is still above 2%, and has not begun to oscillate.
            if depth < 4.0 and (cgf.oscillation_end == 0.0 or u[i] * span.deviation < 3.0):
                span.body = span.peak
            last_depth = depth
