# From a leg and some causes, as `pricing/causes.py` has them, to the motions of its law.


cdef inline bint is_own_variable(Leg leg, mover) except -1:
    """Whether a mover names a variable of a surface."""
    return leg.is_surface and not (callable(mover) or mover == "scale")


cdef LawMotions motions_of(Leg leg, Law law, double expiry, list causes, bint may_share=True):
    """Unless it `may_share` a quoted expiry's table, all of a smile's motion is in its own."""
    cdef LawMotions motions = still_motions(law, len(causes))
    cdef SurfaceMotions surface = None
    cdef int lane
    for lane, cause in enumerate(causes):
        try:
            if not is_own_variable(leg, cause.mover):
                motions.add(lane, leg, expiry, cause)
                continue
            surface = surface or SurfaceMotions(motions, leg.surface_at(0), expiry, may_share)
            motions.sound[lane] = surface.add(lane, cause.mover, cause.moves_time)
        except (AccuracyError, InputError, ArithmeticError):  # it has left the model's range
            motions.sound[lane] = False
    if surface is not None:
        surface.finish()
    elif motions.rows != NULL:
        motions.check()
    motions.builder = motions.plain = motions.tilted = None
    return motions


def vanilla_slopes(Leg leg not None, double expiry, list causes not None, strikes, result):
    """Write each cause's derivatives of options on a forward of 1; NaN if it has no table."""
    cdef Buffer strike = Buffer(strikes)
    cdef Buffer out = Buffer(result, strike.size * len(causes), writable=True)
    cdef Law law = leg.law(expiry)
    cdef LawMotions motions = motions_of(leg, law, expiry, causes, False)
    cdef double[LANES] below, areas  # `below` is over the cells below `edge`
    cdef double y = 0.0, area
    cdef Py_ssize_t i, lane, edge = 0
    memset(below, 0, sizeof(below))
    for i in range(strike.size):
        if motions.rows != NULL:
            y = offset_of(law, strike.data[i])
            y = clip(y, law.edges[0].y, law.edges[law.edge_count - 1].y)
            if y < law.edges[edge].y:  # ascending strikes share their cells
                edge = 0
                memset(below, 0, sizeof(below))
            while law.edges[edge + 1].y < y:
                motions.add_area(law.edges[edge].y, law.edges[edge + 1].y, below)
                edge += 1
            memcpy(areas, below, sizeof(below))
            motions.add_area(law.edges[edge].y, y, areas)
        for lane in range(motions.count):
            is_known = motions.rows != NULL and motions.sound[lane] and not motions.shifting[lane]
            area = areas[motions.column[lane]] if motions.gain[lane] else 0.0
            out.data[lane * strike.size + i] = area / motions.sizes[lane] if is_known else NAN
