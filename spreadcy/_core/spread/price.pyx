# Price: a joint law, a row and a tolerance give a result and a status.

cdef enum Status:
    MET
    OVERFLOWED  # the legs' values leave the range of floating point
    CAPPED  # the result depends on a tail that is too heavy to tabulate
    UNRESOLVED  # the error stays above the tolerance

cdef double ROUNDING = 4e-15  # of a sum over some hundreds of nodes, as a share of its terms' size


cdef struct Request:
    Payoff payoff
    double tol
    int term_count
    void* derivative_pass  # as in `Integral`


cdef struct Result:
    double[MAX_OUTPUTS] output
    double error  # as a share of the scale
    Py_ssize_t node_count


cdef Status price_row(
    JointLaw joint, const Row* row, const Request* request, void* scratch, Result* result
) noexcept nogil:
    """Price one row, with its Greeks if they are asked for. A Greek that cannot be resolved is
    NaN, and does not cost the others or the price."""
    cdef Integral integral
    cdef Request less = request[0]
    cdef Status status = solve_row(joint, row, request, scratch, &integral, result)
    cdef int k
    if status != UNRESOLVED or request.term_count != GAMMA_TERMS:
        return status
    for k in range(DELTA1, MAX_OUTPUTS):
        result.output[k] = NAN
    less.term_count = DIGITAL_TERMS
    status = solve_row(joint, row, &less, scratch, &integral, result)
    if status == MET and not less.payoff.is_digital:
        report_deltas(row, &integral, result.output)
    elif not less.payoff.is_digital:
        less.term_count = PRICE_TERMS
        status = solve_row(joint, row, &less, scratch, &integral, result)
    return status


cdef inline Status solve_row(
    JointLaw joint, const Row* row, const Request* request, void* scratch, Integral* integral,
    Result* result,
) noexcept nogil:
    cdef double[2] weight = [row.weight1, row.weight2], forward = [row.forward1, row.forward2]
    cdef int first = joint.variable
    cdef Rule rule
    integral.inner = scaled_leg(joint.unit_inner, weight[first], forward[first])
    integral.outer = scaled_leg(joint.unit_outer, weight[1 - first], forward[1 - first])
    pose(integral, row, request.tol, request.term_count, (
        joint.inner.linear * typical_move(joint.inner, integral.inner)
        + joint.outer.linear * typical_move(joint.outer, integral.outer)
    ))
    integral.derivative_pass = request.derivative_pass
    if request.term_count > DIGITAL_TERMS:
        integral.payment = payment_of(&request.payoff, row, integral)
    if joint.inner.certain and joint.outer.certain:
        settle_certain(integral)
        return report(row, request, integral, result)
    if needs_density(integral) and joint.copula.ridge_height == HIDDEN_RIDGE:
        return UNRESOLVED
    rule = integrate(joint, integral, scratch)
    if rule == NULL and integral.error != integral.error:
        return CAPPED
    add_other_errors(integral, request.tol, joint.inner.error + joint.outer.error)
    if request.term_count > PRICE_TERMS and rule != conditional_black:
        allow_for_blur(joint, integral)
    if request.payoff.is_digital:
        allow_for_narrowness(joint, payment_of(&request.payoff, row, integral), integral)
    return report(row, request, integral, result)


cdef void settle_certain(Integral* integral) noexcept nogil:
    """Fill in the integral where neither leg has any variance, so that the option that is out of
    the money is worth nothing."""
    cdef int k
    for k in range(integral.term_count):
        integral.total[k] = 0.0
    # Prices such as 80.1 and 5.1 are rounded, so a tie in decimals is one to within that.
    if fabs(integral.inner.mean - integral.outer.mean - integral.strike) <= 2e-16 * integral.size:
        integral.put = 0.0
        integral.total[CASH] = 0.5  # the limit as the variance vanishes
        integral.total[INNER] = 0.5 * integral.inner.mean
        integral.total[OUTER] = 0.5 * integral.outer.mean
    integral.error = 0.125 * ROUNDING * integral.size / fmax(integral.scale, TINY)


cdef inline void add_other_errors(Integral* integral, double tol, double law_error) noexcept nogil:
    """Add to the rule's own estimate the errors of the tails that are left out, of the laws'
    tables and of rounding."""
    integral.error = 2.0 * integral.error + 0.25 * tol + (
        fmax(integral.size / integral.scale, 1.0) * (ROUNDING + law_error)
    )


cdef void allow_for_blur(JointLaw joint, Integral* integral) noexcept nogil:
    """Add the error that blurring two atoms at one place brings to a probability, which, unlike
    a price, depends on their order."""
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


cdef void allow_for_narrowness(JointLaw joint, Payment paid, Integral* integral) noexcept nogil:
    """Make a digital's error estimate at least `narrow_digital_error`, which matters where the legs
    barely move."""
    cdef ScaledLeg inner = integral.inner, outer = integral.outer
    cdef double error = fabs(paid.cash + paid.inner * inner.mean + paid.outer * outer.mean)
    error *= narrow_digital_error(
        inner.mean - outer.mean - integral.strike, integral.size,
        typical_move(joint.inner, inner) + typical_move(joint.outer, outer),
        widening_by_blur(joint.inner, inner.unit) + widening_by_blur(joint.outer, outer.unit),
    )
    if error > integral.error:
        integral.error = error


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
    if request.term_count != GAMMA_TERMS or request.derivative_pass:
        return MET
    cdef double* output = result.output
    if not payoff.is_digital:
        report_deltas(row, integral, output)
        report_gammas(row, integral, output)
    else:
        report_digital_deltas(payoff, row, integral, output)
    error = output[DELTA1] + output[DELTA2] + output[GAMMA11] + output[GAMMA12] + output[GAMMA22]
    return MET if is_finite(error) else OVERFLOWED
