# The derivatives of a leg's law by some of its variables, and those of options on that leg.


cdef inline bint is_own_variable(Leg leg, Bump bump) noexcept:
    """Whether a bump moves a surface's quotes or its time, and not its shift, its scale or its
    weight."""
    return leg.is_surface and bump.kind not in (BY_RECOMPILING, BY_SCALE, BY_WEIGHT)


cdef LawDerivatives differentiate_law(
    Leg leg, Law law, double expiry, list bumps, bint may_share=True
):
    """The derivatives of a leg's law by each bump. With `may_share`, a smile that is only a
    quoted smile stretched to another time reuses that one's table."""
    cdef LawDerivatives table = zero_derivatives(law, len(bumps))
    cdef SurfaceDerivatives surface = None
    cdef Bump bump
    cdef int lane
    for lane, bump in enumerate(bumps):
        if bump.kind == BY_WEIGHT:  # the law itself does not move, and the nodes do the rest
            table.sizes[lane] = 1.0
            continue
        try:
            if not is_own_variable(leg, bump):
                table.add(lane, leg, expiry, bump)
                continue
            surface = surface or SurfaceDerivatives(table, leg.surface_at(0), expiry, may_share)
            table.sound[lane] = surface.add(lane, bump)
        except (AccuracyError, InputError, ArithmeticError):  # it has left the model's range
            table.sound[lane] = False
    if surface is not None:
        surface.finish()
    elif table.rows != NULL:
        table.check()
    table.builder = table.plain = table.tilted = None
    return table


def vanilla_derivatives(Leg leg not None, double expiry, list bumps not None, strikes, result):
    """Write the derivatives of one leg's options by each variable, for a forward of 1. A derivative
    that the law's table cannot give is NaN."""
    cdef Buffer strike = Buffer(strikes)
    cdef Buffer out = Buffer(result, strike.size * len(bumps), writable=True)
    cdef Law law = leg.law_at(expiry, 0, 0)
    cdef LawDerivatives table = differentiate_law(leg, law, expiry, bumps, False)
    cdef double[LANES] below, areas  # `below` is over the cells below `edge`
    cdef double y = 0.0, area
    cdef Py_ssize_t i, lane, edge = 0
    memset(below, 0, sizeof(below))
    for i in range(strike.size):
        if table.rows != NULL:
            y = offset_of(law, strike.data[i])
            y = clip(y, law.edges[0].y, law.edges[law.edge_count - 1].y)
            if y < law.edges[edge].y:  # ascending strikes share their cells
                edge = 0
                memset(below, 0, sizeof(below))
            while law.edges[edge + 1].y < y:
                table.add_area(law.edges[edge].y, law.edges[edge + 1].y, below)
                edge += 1
            memcpy(areas, below, sizeof(below))
            table.add_area(law.edges[edge].y, y, areas)
        for lane in range(table.count):
            is_known = table.rows != NULL and table.sound[lane] and not table.shifting[lane]
            area = areas[table.column[lane]] if table.gain[lane] else 0.0
            out.data[lane * strike.size + i] = area / table.sizes[lane] if is_known else NAN
