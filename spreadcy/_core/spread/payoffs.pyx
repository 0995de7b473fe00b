# From expectations over the region of exercise to the value of a payoff.

# What is paid on exercise, as in `contracts/payoffs.py`.
cdef struct Payoff:
    bint is_digital  # if not, it is a call or a put, and pays its intrinsic value
    double cash  # for a digital, one of these three is 1
    double asset1
    double asset2


cdef struct Exercise:
    double probability
    double leg1  # the expectations of the weighted legs over that region
    double leg2


cdef inline double forward_intrinsic(const Row* row) noexcept nogil:
    """The spread of the forwards less the strike, which is the call less the put."""
    return row.weight1 * row.forward1 - row.weight2 * row.forward2 - row.strike


cdef inline Exercise complement(const Row* row, Exercise exercise) noexcept nogil:
    return Exercise(
        1.0 - exercise.probability,
        row.weight1 * row.forward1 - exercise.leg1,
        row.weight2 * row.forward2 - exercise.leg2,
    )


cdef inline double exercise_side(const Row* row, const Integral* integral) noexcept nogil:
    """1 if the row is exercised where A - B > K, for the inner leg A and the outer leg B; and
    else -1."""
    return -row.sign if integral.mirrored else row.sign


cdef inline bint covers_exercise(const Row* row, const Integral* integral) noexcept nogil:
    """Whether the integrals were taken over the region in which the row's option is exercised.
    If not, they were taken over its complement."""
    return exercise_side(row, integral) * (0.5 - integral.put) > 0.0


cdef Exercise exercise_of(const Row* row, const Integral* integral) noexcept nogil:
    cdef double side = 1.0 - 2.0 * integral.put
    cdef Exercise exercise = Exercise(
        side * integral.total[CASH],
        side * integral.total[OUTER if integral.mirrored else INNER],
        side * integral.total[INNER if integral.mirrored else OUTER],
    )
    return exercise if covers_exercise(row, integral) else complement(row, exercise)


cdef double digital_value(const Payoff* payoff, const Row* row, Exercise exercise) noexcept nogil:
    """A digital's undiscounted value, held within its no-arbitrage bounds."""
    cdef double probability = clip(exercise.probability, 0.0, 1.0)
    cdef double first = exercise.leg1 / row.weight1, second = exercise.leg2 / row.weight2
    first = first if row.signed1 else clip(first, 0.0, row.forward1)
    second = second if row.signed2 else clip(second, 0.0, row.forward2)
    return (
        payoff.cash * probability
        + payoff.asset1 * (row.multiple1 * first + row.offset1 * probability)
        + payoff.asset2 * (row.multiple2 * second + row.offset2 * probability)
    )


cdef inline double vanilla_value(const Row* row, double value) noexcept nogil:
    """The value of the row's option, given the `value` of the call or put that was integrated."""
    cdef double received = (
        row.weight1 * row.forward1 if row.sign > 0.0 else row.weight2 * row.forward2
    )
    value = fmax(value, fmax(row.sign * forward_intrinsic(row), 0.0))
    if row.signed1 or row.signed2:
        return value
    return fmin(value, received + fmax(-row.sign * row.strike, 0.0))


cdef inline double payoff_value(
    const Payoff* payoff, const Row* row, const Integral* integral
) noexcept nogil:
    if payoff.is_digital:
        return digital_value(payoff, row, exercise_of(row, integral))
    cdef double parity = 0.0 if covers_exercise(row, integral) else forward_intrinsic(row)
    return vanilla_value(row, integral.total[VALUE] + row.sign * parity)


cdef inline double payoff_unit(const Payoff* payoff, const Row* row, double scale) noexcept nogil:
    """The amount of which a price's tolerance is a share: the scale, or what a digital pays."""
    if not payoff.is_digital:
        return scale
    cdef double first = row.multiple1 * scale / row.weight1
    cdef double second = row.multiple2 * scale / row.weight2
    first += fabs(row.offset1 + row.multiple1 * row.shift1)  # the part that is paid as cash
    second += fabs(row.offset2 + row.multiple2 * row.shift2)
    return payoff.cash + payoff.asset1 * first + payoff.asset2 * second


cdef Payment payment_of(
    const Payoff* payoff, const Row* row, const Integral* integral
) noexcept nogil:
    cdef double share = 1.0 / payoff_unit(payoff, row, integral.scale)
    cdef double first = share * payoff.asset1 * row.multiple1 / row.weight1
    cdef double second = share * payoff.asset2 * row.multiple2 / row.weight2
    cdef double cash = payoff.cash + payoff.asset1 * row.offset1 + payoff.asset2 * row.offset2
    return Payment(
        0.0 if payoff.is_digital else share, share * cash, second if integral.mirrored else first,
        first if integral.mirrored else second,
    )


cdef inline double widening_by_blur(Law law, double unit) noexcept nogil:
    """The most that BLUR adds to the standard deviation of a lognormal leg whose mean is `unit`.
    It is negligible unless the leg is almost constant."""
    return fabs(unit) * BLUR * BLUR / law.width if law.normal and not law.linear else 0.0


cdef inline double narrow_digital_error(
    double intrinsic, double size, double deviation, double widening
) noexcept nogil:
    """The error in a digital's probability from tiny moves of the legs against the strike.

    Rounding moves a leg by up to half an ulp, which moves the probability by as much times the
    density. Under strong dependence, the blur of a constant leg moves it by `widening` times its
    normal score. Both matter only where `deviation`, the sum of the legs' own, is under about a
    millionth of their size.
    """
    cdef double rounding = 1.2e-16 * 0.5 * size  # at the money, no leg is over half of the size
    cdef double z = fmax(fabs(intrinsic) - 8.0 * (rounding + widening), 0.0) / deviation
    # Times this wider bell, 0.4 bounds the normal density, and 0.28 bounds z times that density.
    return (0.4 * rounding + 0.28 * widening) / deviation * exp(-0.125 * fmin(z * z, 4000.0))
