"""A law's range and bandwidth, read from its cumulant generating function."""

from libc.math cimport INFINITY, fabs, floor, sqrt

from .vecmath cimport PI, exp, fmax, fmin, log

from spreadcy._errors import AccuracyError

cdef enum:
    RUNGS = 16

cdef double TAIL_DEPTH = 34.5  # -log of the mass left out; Chernoff's bound overstates it


cdef int measure_spread(Cgf cgf, Survey* survey) except -1 nogil:
    cdef double[4] p, u, re, im
    p[:], u[:] = [1.0, 0.5, 0.5, 0.5], [0.0, 0.0, 0.0, 0.0]
    cgf.evaluate(4, p, u, re, im)
    survey.correction = re[0]
    survey.deviation = sqrt(fmax(4.0 * re[0] - 8.0 * re[1], 0.0))
    if not survey.deviation < INFINITY:
        with gil:
            raise AccuracyError("the characteristic function overflows at these parameters")
    return 0


cdef int bound_tail(Cgf cgf, Survey* survey, double side) except -1 nogil:
    """Chernoff's bound on one side, at the best of a ladder of moments below 0 or above 1."""
    cdef double[RUNGS] excess, p, u, re, im
    cdef double largest = 12.0 / survey.deviation, moment, slope, previous, bound, best
    cdef Py_ssize_t i, winner = 0
    while winner == 0 and largest > 0.01:  # a lower ladder may do better
        for i in range(RUNGS):
            excess[i] = largest * exp((i - (RUNGS - 1)) * 0.5 * log(2.0))
            p[i], u[i] = (1.0 + excess[i] if side > 0.0 else -excess[i]), 0.0
        cgf.evaluate(RUNGS, p, u, re, im)
        previous, best = 0.0, INFINITY
        for i in range(RUNGS):
            moment = re[i] - p[i] * survey.correction
            slope = moment / excess[i]
            if not (previous <= slope < INFINITY and fabs(im[i]) < 1e-6):
                break  # a true moment function is real and convex
            previous, bound = slope * (1.0 - 1e-9), (moment + TAIL_DEPTH) / excess[i]
            if bound < best:
                winner, best = i, bound
            if side > 0.0:
                survey.high = fmin(survey.high, (moment + TAIL_DEPTH) / p[i])
                survey.share_high = fmin(survey.share_high, bound)
            else:
                survey.low = fmax(survey.low, -bound)
        largest = excess[1]
    return 0


cdef int measure_tails(Cgf cgf, Survey* survey) except -1 nogil:
    survey.low, survey.high, survey.share_high = -INFINITY, TAIL_DEPTH, INFINITY
    bound_tail(cgf, survey, -1.0)
    bound_tail(cgf, survey, 1.0)
    return 0


cdef int measure_decay(Cgf cgf, Survey* survey, double tilt) except -1 nogil:
    """Climb the frequencies by octaves. The slope of the phase says where each octave's detail is.

    The slope is refined from the last one, as a Python function's phase loses its whole turns.
    """
    cdef double[RUNGS] p, u, re, im
    cdef double frequency = 0.5 / survey.deviation, depth, last_depth = 0.0, step, turn
    cdef Py_ssize_t i
    survey.middle = survey.peak = survey.correction - 0.5 * survey.deviation * survey.deviation
    while True:
        for i in range(0, RUNGS, 2):
            p[i] = p[i + 1] = tilt
            u[i], u[i + 1] = frequency, frequency * (1.0 + 1.0 / 64.0)
            frequency *= 2.0
        cgf.evaluate(RUNGS, p, u, re, im)
        for i in range(0, RUNGS, 2):
            depth = 0.5 * (BLUR * u[i]) * (BLUR * u[i]) + tilt * survey.correction - re[i]
            if depth != depth:
                with gil:
                    raise AccuracyError(f"the characteristic function is NaN at u = {u[i]:.3g}")
            if depth > -LOG_NEGLIGIBLE and u[i] >= cgf.ripple:
                survey.top = u[i]
                if 0.0 < last_depth < -LOG_NEGLIGIBLE and depth < INFINITY:  # near a power of u
                    survey.top *= exp(
                        -log(2.0) * log(-depth / LOG_NEGLIGIBLE) / log(depth / last_depth)
                    )
                survey.top = fmax(survey.top, cgf.ripple)
                return 0
            step = u[i + 1] - u[i]
            turn = im[i + 1] - im[i] - survey.peak * step
            if cgf.kernel == NULL:
                turn -= 2.0 * PI * floor(0.5 + turn / (2.0 * PI))
            survey.peak += turn / step
            if depth < 4.0 and (cgf.ripple == 0.0 or u[i] * survey.deviation < 3.0):
                survey.middle = survey.peak
            last_depth = depth
