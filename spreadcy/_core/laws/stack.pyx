# The smiles of a stack of surfaces, fitted and tabulated many at a time.


cdef int prepare_stack(Leg leg) except -1:
    """For each surface that has one slice at all times. Any other, and any that fails here, is
    left until a row needs it."""
    if not leg.is_stack() or leg.surface_at(0).is_flat:
        return 0
    cdef SurfaceSource source
    cdef Slice own
    cdef Py_ssize_t start
    cdef list sole = [], wanted
    for source in leg.source:
        start = source.shares_at(0.0).first
        own = <Slice>source.slices[start]
        if source.end_at(INFINITY) == start + 1 and (own is None or not own.is_tabulated):
            sole.append((source, start))
    try:
        for start in range(0, len(sole), JOBS_AT_ONCE):
            wanted, fits, tables = sole[start:start + JOBS_AT_ONCE], {}, {}
            for source, place in wanted:
                quotes = source.quotes_of(place)
                if source.slices[place] is None and SLICES.find(quotes) is None:
                    fits[quotes] = FitJob(quotes, 0.0)
            run_jobs(list(fits.values()))
            for source, place in wanted:
                own = source.slice(place)
                if own.count > 1 and not own.is_tabulated:
                    tables[own] = TableJob(own)
            run_jobs(list(tables.values()))
    except (AccuracyError, InputError):
        pass
    return 0
