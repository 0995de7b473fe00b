# A call or a put whose inner leg is constant, as in an option on one leg.
#
# It is then an option on the outer leg B, struck at A - K. Its value is the area under one tail of
# B's law, which the table's polynomials give exactly, and its Greeks are read at the strike. Its
# derivatives by B's parameters are integrals over that tail, which the panels take.


cdef double area_beyond(Law law, double y, double end, bint upper) noexcept nogil:
    """The area under a law's upper or lower tail, from y outwards as far as `end`. It is the value
    of the option that is out of the money there, for a forward of 1 or a linear leg's weight of
    1."""
    cdef const Component* part
    cdef double area = 0.0, low = y if upper else end, high = end if upper else y
    cdef Py_ssize_t i
    if law.normal:
        return time_value(y if law.linear else y + law.centre, law.deviation, law.linear)
    for i in range(law.component_count):
        part = &law.components[i]
        if part.stretch != 1.0:  # only a basket's vega has such a blend
            return NAN
        area += part.weight * area_beyond(<Law>part.law, y + part.offset, end + part.offset, upper)
    for i in range(law.edge_count - 1):
        if law.edges[i + 1].y > low and law.edges[i].y < high:
            area += tail_area(law, fmax(law.edges[i].y, low), fmin(law.edges[i + 1].y, high), upper)
    return area


cdef bint one_leg(JointLaw joint, Integral* integral, void* scratch) noexcept nogil:
    cdef ScaledLeg inner = integral.inner, outer = integral.outer, unit = joint.unit_outer
    cdef double strike = inner.mean - integral.strike, side = 1.0 - 2.0 * integral.put
    cdef double y = y_at(outer, strike), below, above, density, value, gain, slope
    cdef bint upper = integral.put > 0.0
    value = outer.unit * area_beyond(
        joint.outer, y, y_at(unit, unit.most if upper else unit.least), upper
    )
    if value != value:
        return False
    joint.outer.evaluate(1, &y, &below, &above, &density)
    integral.total[VALUE], integral.total[BALANCE] = value, 0.0
    integral.total[CASH] = side * (above if upper else below)
    integral.total[INNER] = inner.mean * integral.total[CASH]
    integral.total[OUTER] = strike * integral.total[CASH] - value
    density = density / value_by_y(outer, strike) if density > 0.0 else 0.0
    gain, slope = 1.0 + inner.slide, value_by_mean(outer, strike) + outer.slide
    integral.total[INNER_GAMMA] = density * gain * gain
    integral.total[CROSS_GAMMA] = density * gain * slope
    integral.total[OUTER_GAMMA] = density * slope * slope
    integral.node_count += 4 * BLOCK
    return True


cdef void skip_step(JointLaw joint, Integral* integral) noexcept nogil:
    """End the range just short of the strike, where the constant leg has its step. The panels would
    otherwise spend most of their nodes on it, though it is no part of a derivative by B."""
    cdef double strike = integral.inner.mean - integral.strike, below, above, density
    cdef double y = y_at(integral.outer, strike)
    cdef double pad = RANGE_PADDING * (fabs(integral.inner.mean) + fabs(integral.strike))
    cdef double start = strike + pad if integral.put else integral.start
    cdef double end = integral.end if integral.put else strike - pad
    if pad and start < end:
        joint.outer.evaluate(1, &y, &below, &above, &density)
        integral.start, integral.end, integral.skips_step = start, end, True
        integral.step_balance = -above if integral.put else below
