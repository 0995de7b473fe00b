# Options on one leg: the call is the integral of P(S > s) above the strike, the put of P(S < s)
# below it.


cdef bint area_nodes(
    Law law, double start, double end, Py_ssize_t piece, double* y, double* weight
) noexcept nogil:
    """Write the nodes and weights of one piece of an integral over the price, within one cell.
    Return false past the last piece."""
    cdef double pieces = 1.0 if end > start else 0.0, growth = 0.0 if law.linear else 1.0
    if not law.linear:
        start = fmax(start, -45.0 - law.centre)  # further down, S / F is under 1e-19
        pieces = ceil((end - start) / 6.0)  # so short that exp(y) is a polynomial too
    cdef double step = (end - start) / pieces
    cdef Py_ssize_t j
    if not piece < pieces:
        return False
    for j in range(ORDER):
        y[j] = start + step * (piece + lobatto.node[j])
        weight[j] = step * lobatto.weight[j] * exp(growth * (y[j] + law.centre))
    return True


cdef double tail_area(
    Law law, double start, double end, bint upper, double slant=0.0
) noexcept nogil:
    """Integrate the law's upper or lower tail probability over S / F, between two values of y.
    With a `slant`, the integrand is multiplied by 1 + slant log(S / F)."""
    cdef double[ORDER] y, weight, below, above, density
    cdef double total = 0.0
    cdef Py_ssize_t j, piece = 0
    while area_nodes(law, start, end, piece, y, weight):
        law.evaluate(ORDER, y, below, above, density)
        for j in range(ORDER):
            weight[j] *= fma(slant, y[j] + law.centre, 1.0) * (above[j] if upper else below[j])
        for j in range(ORDER):
            total += weight[j]
        piece += 1
    return total


cdef double whole_tail_area(Law law, bint upper, double slant) noexcept nogil:
    """A tail's area from S = F outwards. With no slant, it is the call or the put at that
    strike."""
    cdef double total = 0.0, start, end
    cdef Py_ssize_t i
    for i in range(law.edge_count - 1):
        start, end = law.edges[i].y, law.edges[i + 1].y
        if upper:
            total += tail_area(law, fmax(start, -law.centre), end, True, slant)
        else:
            total += tail_area(law, start, fmin(end, -law.centre), False, slant)
    return total


cdef double mean_of(Law law) noexcept nogil:
    """The mean of S / F under a law's table, which is 1 if the table is sound."""
    return 1.0 + whole_tail_area(law, True, 0.0) - whole_tail_area(law, False, 0.0)


cdef double stretch_per_vol(Law law, double expiry, double* weighted_mean) noexcept nogil:
    """How fast X = log(S / F) must be stretched to raise the at-the-money Black vol at unit speed.

    The forward must not move, so a stretch moves X at the rate X - E[X exp(X)]. That expectation is
    written too.
    """
    cdef double y = -law.centre, below, above, density
    cdef double call = whole_tail_area(law, True, 0.0), upper = whole_tail_area(law, True, 1.0)
    cdef double d = normal_quantile(0.5 * (1.0 + call), 0.5 * (1.0 - call))
    law.evaluate(1, &y, &below, &above, &density)
    weighted_mean[0] = upper - whole_tail_area(law, False, 1.0)
    return sqrt(expiry) * NORMAL_PEAK * exp(-0.5 * d * d) / (
        upper - weighted_mean[0] * (call + above)
    )


cdef inline double offset_of(Law law, double strike) noexcept nogil:
    """The centred log-price y of a strike, for a forward of 1. For a law of the price itself,
    the forward is 0."""
    return strike if law.linear else log(strike) - law.centre


cdef double tabulated_time_value(Law law, const double* areas, double strike) noexcept nogil:
    cdef double y = offset_of(law, strike)
    cdef Py_ssize_t i = 0, last = law.edge_count - 1
    if not law.edges[0].y < y < law.edges[last].y:
        return 0.0
    while law.edges[i + 1].y < y:
        i += 1
    if y + law.centre < 0.0:
        return areas[i] + tail_area(law, law.edges[i].y, y, False)
    return areas[i + 1] + tail_area(law, y, law.edges[i + 1].y, True)


cdef double normal_time_value(Law law, double strike) noexcept nogil:
    """The value of the out-of-the-money option under a normal law: Black's formula, or
    Bachelier's."""
    if law.certain:
        return 0.0
    return time_value(strike if law.linear else log(strike), law.deviation, law.linear)


def time_values(Law law, strikes, result):
    """Write the out-of-the-money option's value at each strike, for a forward of 1; for a linear
    law, a forward of 0."""
    cdef Buffer strike = Buffer(strikes), out = Buffer(result, strike.size, writable=True)
    cdef Py_ssize_t i, last = law.edge_count - 1
    cdef const Edge* edges = law.edges
    if law.is_capped and not all([x < exp(GATHER_FROM) for x in strike.data[:strike.size]]):
        refuse_as_heavy()
    cdef double* areas  # at each edge, the value of the option that is out of the money there
    with nogil:
        if law.normal:
            for i in range(out.size):
                out.data[i] = normal_time_value(law, strike.data[i])
        else:
            areas = <double*>allocate(law.edge_count * sizeof(double))
            areas[0] = areas[last] = 0.0
            for i in range(1, last):
                if edges[i].y + law.centre < 0.0:
                    areas[i] = areas[i - 1] + tail_area(law, edges[i - 1].y, edges[i].y, False)
            for i in range(last - 1, 0, -1):
                if edges[i].y + law.centre >= 0.0:
                    areas[i] = areas[i + 1] + tail_area(law, edges[i].y, edges[i + 1].y, True)
            try:
                for i in range(out.size):
                    out.data[i] = tabulated_time_value(law, areas, strike.data[i])
                    if i % 65536 == 65535:
                        check_signals()
            finally:
                free(areas)
