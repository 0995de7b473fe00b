# Where a quadrature rule is chosen: the cheapest that suits the joint law, and does not decline.

# The trapezoid rule has one step for the whole range. Its few halvings cannot resolve a ridge
# higher than this, that of a Gaussian copula with a correlation of 0.992, nor a law whose finest
# detail is under this share of its deviation.
cdef double TRAPEZOID_RIDGE = 8.0, TRAPEZOID_DETAIL = 0.02
# A law whose `upward_spread` is over WIDE must be much smoother. Its price rests on a far tail,
# where the nodes are so sparse that all the levels could skip a peak.
cdef double WIDE = 0.75, WIDE_DETAIL = 0.3
cdef double NORMAL_REACH = 7.0  # the deviations over which a normal law's range runs upwards
# Nor can the rule place nodes in a law narrower than this, for the rounding of B + K.
cdef double TRAPEZOID_WIDTH = 1e-6


cdef bint suits_black(JointLaw joint) noexcept nogil:
    return (
        joint.inner.normal and joint.outer.normal and not joint.inner.linear
        and fabs(joint.copula.correlation) < 1.0
    )


cdef inline double upward_spread(Law law, ScaledLeg leg) noexcept nogil:
    """The log-price's deviation or, if rare spikes take it further, that of a normal law that
    reaches as high. A Normal leg has no far tail that outweighs its probability."""
    return 0.0 if law.linear else fmax(law.deviation, y_at(leg, leg.most) / NORMAL_REACH)


cdef bint has_no_fine_detail(Law law, ScaledLeg leg) noexcept nogil:
    cdef double spread = upward_spread(law, leg)
    cdef double least = WIDE_DETAIL * spread if spread > WIDE else TRAPEZOID_DETAIL * law.deviation
    # A far peak could meet the other leg's peak between two of the rule's sparse nodes, unseen.
    return law.width > least and law.width > TRAPEZOID_WIDTH and not law.far_peak_count


cdef bint suits_trapezoid(JointLaw joint) noexcept nogil:
    return (
        joint.copula.ridge_height < TRAPEZOID_RIDGE
        and has_no_fine_detail(joint.inner, joint.unit_inner)
        and has_no_fine_detail(joint.outer, joint.unit_outer)
    )


cdef bint is_on_one_leg(JointLaw joint, const Integral* integral) noexcept nogil:
    """Whether a call or a put compares a constant with a leg that has no detail so fine that the
    constant's blur or its rounding could matter."""
    return (
        joint.inner.certain and joint.outer.width > TRAPEZOID_WIDTH and not joint.outer.is_capped
        and (joint.outer.linear or integral.inner.mean > integral.strike)
        and (integral.term_count == PRICE_TERMS or (
            integral.term_count > DIGITAL_TERMS and integral.payment.intrinsic
        ))
    )


cdef bint moves_outer_leg_alone(JointLaw joint, DerivativePass wanted) noexcept nogil:
    cdef int count = wanted.leg2.derivatives.count if joint.variable else (
        wanted.leg1.derivatives.count
    )
    return not (count or wanted.copula_count) and joint.copula.ridge_height <= SHARP_RIDGE


cdef Rule integrate(JointLaw joint, Integral* integral, void* scratch) noexcept nogil:
    """Compute a row's pricing integral by the quickest rule that accepts it. Return that rule,
    or NULL if the range of the integral is empty."""
    if suits_black(joint) and conditional_black(joint, integral, scratch):
        return conditional_black
    if not set_range(joint, integral):
        return NULL
    if is_on_one_leg(joint, integral):
        if integral.derivative_pass == NULL:
            if one_leg(joint, integral, scratch):
                return one_leg
        elif moves_outer_leg_alone(joint, <DerivativePass>integral.derivative_pass):
            skip_step(joint, integral)
    if joint.is_smooth and trapezoid(joint, integral, scratch):
        return trapezoid
    lobatto_panels(joint, integral, scratch)
    return lobatto_panels
