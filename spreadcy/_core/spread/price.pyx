# Price: a joint law, a row and a tolerance give a result and a status.

# What can be asked for. A request is for the first so many.
cdef enum:
    PRICE, ERROR, DELTA1, DELTA2, GAMMA11, GAMMA12, GAMMA22, MAX_OUTPUTS

cdef enum Status:
    MET
    OVERFLOWED  # the legs' values leave the range of floating point
    UNRESOLVED  # the error stays above the tolerance

cdef double ROUNDING = 4e-15  # of a sum over some hundreds of nodes, as a share of its terms' size


cdef struct Request:
    Payoff payoff
    double tol
    int term_count


cdef struct Result:
    double[MAX_OUTPUTS] output
    double error  # as a share of the scale
    Py_ssize_t node_count


cdef Status price_row(
    JointLaw joint, const Row* row, const Request* request, void* scratch, Result* result
) noexcept nogil:
    cdef Integral integral
    cdef double[2] weight = [row.weight1, row.weight2], forward = [row.forward1, row.forward2]
    cdef int first = joint.variable
    cdef Rule rule
    integral.inner = scaled_leg(joint.unit_inner, weight[first], forward[first])
    integral.outer = scaled_leg(joint.unit_outer, weight[1 - first], forward[1 - first])
    pose(&integral, row, request.tol, request.term_count, (
        joint.inner.linear * typical_move(joint.inner, integral.inner)
        + joint.outer.linear * typical_move(joint.outer, integral.outer)
    ))
    if joint.inner.certain and joint.outer.certain:
        settle_certain(&integral)
        return report(row, request, &integral, result)
    rule = integrate(joint, &integral, scratch)
    add_other_errors(&integral, request.tol, joint.inner.error + joint.outer.error)
    if request.term_count > PRICE_TERMS and rule != conditional_black:
        allow_for_blur(joint, &integral)
    return report(row, request, &integral, result)


cdef void settle_certain(Integral* integral) noexcept nogil:
    """With no variance the option that is out of the money is worth nothing."""
    cdef int k
    for k in range(integral.term_count):
        integral.total[k] = 0.0
    if integral.inner.mean - integral.outer.mean - integral.strike == 0.0:
        integral.total[CASH] = 0.5  # the limit as the variance vanishes
        integral.total[INNER] = 0.5 * integral.inner.mean
        integral.total[OUTER] = 0.5 * integral.outer.mean
    integral.error = 0.125 * ROUNDING * integral.size / fmax(integral.scale, TINY)


cdef inline void add_other_errors(Integral* integral, double tol, double law_error) noexcept nogil:
    """From the rule's estimate to the whole error, with the tails, the laws and rounding."""
    integral.error = 2.0 * integral.error + 0.25 * tol + (
        fmax(integral.size / integral.scale, 1.0) * (ROUNDING + law_error)
    )


cdef void allow_for_blur(JointLaw joint, Integral* integral) noexcept nogil:
    """A probability, unlike a price, depends on the order of two masses at the same place."""
    cdef double apart = fabs(integral.inner.level - integral.strike - integral.outer.level)
    apart /= 8.0 * BLUR * integral.scale  # the blur reaches 8 deviations
    integral.error += fmin(joint.inner.atom, joint.outer.atom) / fmax(apart * apart, 1.0)
    if fabs(integral.strike) < 1e-9 * integral.scale:  # a larger strike orders two tiny prices
        integral.error += fmin(joint.inner.mass_near_zero, joint.outer.mass_near_zero)
    # A constant leg pays its forward, and not its blur.
    if joint.inner.certain:
        integral.total[INNER] = integral.inner.mean * integral.total[CASH]
    if joint.outer.certain:
        integral.total[OUTER] = integral.outer.mean * integral.total[CASH]


cdef inline Status report(
    const Row* row, const Request* request, const Integral* integral, Result* result
) noexcept nogil:
    cdef const Payoff* payoff = &request.payoff
    cdef double error = integral.error
    result.output[PRICE] = row.discount * payoff_value(payoff, row, integral)
    result.output[ERROR] = row.discount * error * payoff_unit(payoff, row, integral.scale)
    result.error, result.node_count = error, integral.node_count
    # A probability is computed to `tol` itself, which is more than a share of the scale asks.
    cdef double allowed = request.tol * fmax(1.0, payoff.cash * integral.scale)
    if not is_finite(result.output[PRICE] + error):
        return OVERFLOWED
    if not error <= allowed:
        return UNRESOLVED if integral.scale < HUGE else OVERFLOWED
    if request.term_count == GAMMA_TERMS and not report_greeks(row, integral, result.output):
        return OVERFLOWED
    return MET


cdef bint report_greeks(const Row* row, const Integral* integral, double* output) noexcept nogil:
    """A delta is an asset digital, or for a Normal leg a cash one. Says if all are finite."""
    cdef Exercise exercise = exercise_of(row, integral)
    cdef double w1 = row.weight1, w2 = row.weight2, discount = row.discount
    cdef double sign = row.sign * discount
    cdef double gamma1 = integral.total[OUTER_GAMMA if integral.mirrored else INNER_GAMMA]
    cdef double gamma2 = integral.total[INNER_GAMMA if integral.mirrored else OUTER_GAMMA]
    cdef double first = exercise.probability if row.signed1 else exercise.leg1 / (w1 * row.forward1)
    cdef double second = (
        exercise.probability if row.signed2 else exercise.leg2 / (w2 * row.forward2)
    )
    output[DELTA1] = sign * w1 * clip(first, 0.0, 1.0)
    output[DELTA2] = -sign * w2 * clip(second, 0.0, 1.0)
    output[GAMMA11] = discount * w1 * w1 * fmax(gamma1, 0.0)
    output[GAMMA12] = -discount * w1 * w2 * fmax(integral.total[CROSS_GAMMA], 0.0)
    output[GAMMA22] = discount * w2 * w2 * fmax(gamma2, 0.0)
    return is_finite(
        output[DELTA1] + output[DELTA2] + output[GAMMA11] + output[GAMMA12] + output[GAMMA22]
    )
