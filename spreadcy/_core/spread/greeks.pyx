# From the integrals to the derivatives by the two forwards.

# What can be asked for. A request is for the first so many.
cdef enum:
    PRICE, ERROR, DELTA1, DELTA2, GAMMA11, GAMMA12, GAMMA22, MAX_OUTPUTS


cdef inline Exercise expected_gains(const Row* row, const Integral* integral) noexcept nogil:
    """The factors of the two deltas: for each leg, the expected derivative of its observed price
    by its forward, over the region of exercise and for a weight of 1."""
    cdef Exercise exercise = exercise_of(row, integral)
    cdef double first = exercise.leg1 / (row.weight1 * row.forward1)
    cdef double second = exercise.leg2 / (row.weight2 * row.forward2)
    cdef double probability = clip(exercise.probability, 0.0, 1.0)
    return Exercise(
        probability,
        (probability if row.signed1 else clip(first, 0.0, 1.0)) + row.slide1 * probability,
        (probability if row.signed2 else clip(second, 0.0, 1.0)) + row.slide2 * probability,
    )


cdef inline void report_deltas(
    const Row* row, const Integral* integral, double* output
) noexcept nogil:
    cdef Exercise gains = expected_gains(row, integral)
    output[DELTA1] = row.sign * row.discount * row.weight1 * gains.leg1
    output[DELTA2] = -row.sign * row.discount * row.weight2 * gains.leg2


cdef inline void report_gammas(
    const Row* row, const Integral* integral, double* output
) noexcept nogil:
    cdef double w1 = row.weight1, w2 = row.weight2, discount = row.discount
    cdef double inner = integral.total[INNER_GAMMA], outer = integral.total[OUTER_GAMMA]
    output[GAMMA11] = discount * w1 * w1 * fmax(outer if integral.mirrored else inner, 0.0)
    output[GAMMA12] = -discount * w1 * w2 * fmax(integral.total[CROSS_GAMMA], 0.0)
    output[GAMMA22] = discount * w2 * w2 * fmax(inner if integral.mirrored else outer, 0.0)


cdef void report_digital_deltas(
    const Payoff* payoff, const Row* row, const Integral* integral, double* output
) noexcept nogil:
    """Write a digital's deltas. A forward moves both what is paid and the boundary of exercise.
    The nodes give no gammas."""
    cdef Exercise gains = expected_gains(row, integral)
    cdef double unit = row.sign * payoff_unit(payoff, row, integral.scale)
    cdef double inner = integral.total[INNER_GAMMA], outer = integral.total[OUTER_GAMMA]
    output[DELTA1] = row.discount * (
        payoff.asset1 * row.multiple1 * gains.leg1
        + unit * row.weight1 * (outer if integral.mirrored else inner)
    )
    output[DELTA2] = row.discount * (
        payoff.asset2 * row.multiple2 * gains.leg2
        - unit * row.weight2 * (inner if integral.mirrored else outer)
    )
    output[GAMMA11] = output[GAMMA12] = output[GAMMA22] = 0.0
