# Where a quadrature rule is chosen: the cheapest that suits the joint law, and does not decline.

# The trapezoid rule has one step for the whole range. Its few halvings cannot resolve a ridge
# higher than this, that of a Gaussian copula with a correlation of 0.992, nor a law whose finest
# detail is under this share of its deviation.
cdef double TRAPEZOID_RIDGE = 8.0, TRAPEZOID_DETAIL = 0.02
# A wide law must be much smoother. Its price rests on a far tail, where the nodes are sparse, and
# where a peak that they skip has too little probability to upset the balance.
cdef double WIDE_DETAIL = 0.3
# Nor can the rule place nodes in a law narrower than this, for the rounding of B + K.
cdef double TRAPEZOID_WIDTH = 1e-6


cdef bint suits_black(JointLaw joint) noexcept nogil:
    return (
        joint.inner.normal and joint.outer.normal and not joint.inner.linear
        and fabs(joint.copula.correlation) < 1.0
    )


cdef bint has_no_fine_detail(Law law, ScaledLeg leg) noexcept nogil:
    cdef double spread = upward_spread(law, leg)
    cdef double least = WIDE_DETAIL * spread if spread > WIDE else TRAPEZOID_DETAIL * law.deviation
    return law.width > least and law.width > TRAPEZOID_WIDTH


cdef bint suits_trapezoid(JointLaw joint) noexcept nogil:
    return (
        joint.copula.ridge_height < TRAPEZOID_RIDGE
        and has_no_fine_detail(joint.inner, joint.unit_inner)
        and has_no_fine_detail(joint.outer, joint.unit_outer)
    )


cdef Rule integrate(JointLaw joint, Integral* integral, void* scratch) noexcept nogil:
    """Fill in the integral, and return the rule that did so; NULL if none was needed."""
    if suits_black(joint) and conditional_black(joint, integral, scratch):
        return conditional_black
    if not set_range(joint, integral):
        return NULL
    if joint.is_smooth and trapezoid(joint, integral, scratch):
        return trapezoid
    lobatto_panels(joint, integral, scratch)
    return lobatto_panels
