# The range of B that matters to one contract, and how each term's error counts.

cdef double RANGE_PADDING = 1e-13  # moves an end past the blur of a constant leg, and its rounding


cdef ScaledLeg unit_leg(Law law, double tail) noexcept nogil:
    """A leg's centre and range, for a mean of 1 or, if it is linear, for a mean of 0 and a
    weight of 1."""
    cdef double[3] y = [0.0, 0.0, 0.0], values
    law.bounds(tail, &y[1], &y[2])
    law.values(3, y, 0.0 if law.linear else 1.0, 1.0, values)
    return ScaledLeg(law.linear, 1.0, 1.0, 1.0, values[0], values[1], values[2], 0.0)


cdef inline ScaledLeg scaled_leg(ScaledLeg leg, double weight, double forward) noexcept nogil:
    cdef double mean = weight * forward, unit = weight if leg.linear else mean
    cdef double base = mean if leg.linear else 0.0
    return ScaledLeg(
        leg.linear, unit, weight, mean, base + unit * leg.level, base + unit * leg.least,
        base + unit * leg.most, 0.0,
    )


cdef inline double typical_move(Law law, ScaledLeg leg) noexcept nogil:
    return leg.unit * (law.deviation if law.linear else fmin(law.deviation, 1.0))


cdef inline bint reaches_cap(Law law, ScaledLeg leg, double value) noexcept nogil:
    return law.is_capped and value > leg.mean * exp(GATHER_FROM)


cdef bint set_range(JointLaw joint, Integral* integral) noexcept nogil:
    """Set the range of the outer leg that one row's integral runs over. Return false if it is
    empty; the totals and the error are then final."""
    cdef ScaledLeg inner = integral.inner, outer = integral.outer
    cdef double strike = integral.strike, pad = RANGE_PADDING * (fabs(inner.level) + fabs(strike))
    cdef double start, end, scale = integral.scale
    cdef int k
    for k in range(integral.term_count):
        integral.total[k] = 0.0
    integral.skips_step, integral.step_balance = False, 0.0
    # The put's region is the smaller when the call is in the money, but its nodes, which need
    # B > 0, cannot reach A < K.
    if integral.put and inner.least - strike - pad > outer.least:
        start, end = inner.least - strike - pad, outer.most
    else:
        integral.put = 0.0
        start, end = outer.least, inner.most - strike + pad
    integral.start = start = start - RANGE_PADDING * fabs(start)
    integral.end = end = end + RANGE_PADDING * fabs(end)
    if start >= end:
        return False
    if reaches_cap(joint.inner, inner, outer.most + strike) or reaches_cap(
        joint.outer, outer, inner.most - strike
    ):
        integral.error = NAN
        return False
    if not (start > (-HUGE if outer.linear else 1.0 / HUGE) and end < HUGE):
        integral.error = INFINITY
        return False
    integral.weight[VALUE] = integral.weight[INNER] = integral.weight[OUTER] = 1.0 / scale
    # A shifted leg's digital is less the shift times the probability.
    integral.weight[CASH] = integral.weight[BALANCE] = fmax(integral.size / scale, 1.0)
    if integral.term_count == PRICE_TERMS:
        # A probability misplaced costs the price its distance from B's centre, which is about this.
        integral.weight[BALANCE] = (
            typical_move(joint.inner, inner) + typical_move(joint.outer, outer)
            + fabs(inner.mean - strike - outer.mean)
        ) / scale
    # c is free. Put it at B's centre, so that s - c vanishes where a Variance Gamma density is
    # infinite. Cap it at twice the forward, since a small atom can move the centre far into a tail.
    integral.pivot = fmin(outer.level, 2.0 * fabs(outer.mean))
    return True
