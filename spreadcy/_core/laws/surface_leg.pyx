# A leg whose laws come from a surface of quoted vols.


@cython.final
cdef class SurfaceLeg(Leg):
    """A leg whose `source` is a `SurfaceSource`."""

    def __init__(self, SurfaceSource source not None):
        Leg.__init__(self, source, ())
        self.is_surface, self.linear = True, source.linear

    cpdef SurfaceSource surface_at(self, Py_ssize_t row):
        return <SurfaceSource>self.source

    cdef bint has_normal_laws(self) except -1:
        return self.surface_at(0).is_flat

    cdef double vol_at(self, Py_ssize_t row, double time) except -1:
        return self.surface_at(0).vol_at(time)

    def kernels(self, double expiry):
        """The weights, centres and widths of the law's normal kernels, as three rows."""
        cdef SurfaceSource source = self.surface_at(0)
        cdef Blend blend = source.blend_at(expiry)
        if not blend.count:
            centre = 0.0 if self.linear else -0.5 * blend.deviation ** 2
            return numpy.array([[1.0], [centre], [blend.deviation]])
        packed = packed_kernels(stretches_of(source, blend), blend.shares)
        return numpy.frombuffer(packed).reshape(-1, 3).T

    cpdef Cumulants cumulants(self, double expiry):
        kernels = self.kernels(expiry).T
        parameters = numpy.append([1.0, 1.0, len(kernels)], kernels)
        cdef Cumulants cgf = cumulants_of("mixture", parameters.tobytes(), 1.0)
        cgf.is_centred = True
        return cgf

    cdef tuple law_key(self, Py_ssize_t row, double expiry):
        return key_of_law(self.surface_at(0), self.surface_at(0).blend_at(expiry))

    cdef Law build_law(self, Py_ssize_t row, double expiry):
        return surface_law(self.surface_at(0), self.surface_at(0).blend_at(expiry))

    cdef int list_surfaces(self, list sources) except -1:
        sources.append(self.source)
        return 0

    cdef int list_law_jobs(self, Py_ssize_t row, double expiry, dict jobs) except -1:
        cdef Blend blend = self.surface_at(0).blend_at(expiry)
        cdef tuple key = key_of_law(self.surface_at(0), blend)
        if blend.count and key not in jobs and LAWS.find(key) is None:
            jobs[key] = SurfaceLawJob(self.surface_at(0), blend)
        return 0


cdef tuple key_of_law(SurfaceSource source, Blend blend):
    if not blend.count:
        return source.linear, blend.deviation
    first, last = source.slice(blend.first), source.slice(blend.first + blend.count - 1)
    return first.quotes, last.quotes, blend.shares[0], blend.deviation


cdef int prepare_surfaces(legs) except -1:
    """Fit and tabulate the smiles of the stacks among some legs, many under one release of the GIL.

    A surface is skipped if it fails here, or if it has several quoted expiries to choose from. It
    is then built when a row first needs it.
    """
    cdef SurfaceSource source
    cdef Slice own
    cdef Leg leg
    cdef Py_ssize_t start
    cdef list sources = [], sole = [], wanted
    for leg in legs:
        if leg.is_stack:
            leg.list_surfaces(sources)
    for source in sources:
        start = source.shares_at(0.0).first
        own = <Slice>source.slices[start]
        if source.end_at(INFINITY) == start + 1 and (own is None or not own.is_tabulated):
            if not source.is_flat:
                sole.append((source, start))
    try:
        for start in range(0, len(sole), JOBS_AT_ONCE):
            wanted, fits, tables = sole[start:start + JOBS_AT_ONCE], {}, {}
            for source, place in wanted:
                if source.slices[place] is None:
                    quotes = source.quotes_of(place)
                    if quotes not in fits and SLICES.find(quotes) is None:
                        fits[quotes] = FitJob(quotes, 0.0)
            run_jobs(list(fits.values()))
            for source, place in wanted:
                own = source.slice(place)
                if own.count > 1 and not own.is_tabulated and own not in tables:
                    tables[own] = TableJob(own)
            run_jobs(list(tables.values()))
    except (AccuracyError, InputError):
        pass
    return 0


cdef int keep_laws(dict jobs) except -1:
    """Build some smiles' laws without the GIL, and put each in the cache under its key. One that
    fails is left for the row that needs it, which reports the error."""
    cdef SurfaceLawJob job
    try:
        run_jobs(list(jobs.values()))
        run_jobs([job for job in jobs.values() if job.law is None])
    except (AccuracyError, InputError):
        pass
    for key, job in jobs.items():
        if job.law is not None:
            keep_law(key, job.law)
    return 0
