# A leg whose laws come from a surface of quoted vols, or from a stack of such surfaces.


@cython.final
cdef class SurfaceLeg(Leg):
    """A leg on a surface of quoted vols. `source` is a `SurfaceSource`; or it is a list of like
    ones, a *stack*, and the one parameter is then each row's place in that list."""

    def __init__(self, source, tuple parameters=(), shift=0.0):
        Leg.__init__(self, source, parameters, shift)
        self.is_surface, self.is_stack = True, type(source) is list
        self.linear = self.surface_at(0).linear

    cpdef SurfaceSource surface_at(self, Py_ssize_t row):
        if not self.is_stack:
            return <SurfaceSource?>self.source
        return <SurfaceSource?>(<list?>self.source)[<Py_ssize_t>value_at(self.values.columns, row)]

    def most_quotes(self):
        """The largest number of quotes that bear on any one surface of a stack."""
        return max([(<SurfaceSource?>own).quote_count() for own in self.source])

    cdef Leg at_times(self, const Column* times, tuple shape):
        """A surface with no smile, as the lognormal or Normal leg that has each row's vol. Any
        other is returned as it is."""
        if not self.surface_at(0).is_flat:
            return self
        cdef Leg leg = self.broadcast(shape)
        vols = numpy.empty(shape if times.step or leg.values.arrays is not None else ())
        cdef Buffer out = Buffer(vols, writable=True)
        cdef Py_ssize_t i
        for i in range(out.size):
            out.data[i] = leg.surface_at(i).vol_at(value_at(times, i))
        name, shift = "normal" if self.linear else "lognormal", self.values.values[self.is_stack]
        return Leg(name, (vols if vols.ndim else out.data[0],), shift)

    cdef Leg at_row(self, Py_ssize_t row):
        if self.values.arrays is None:
            return self
        return SurfaceLeg(self.surface_at(row), (), value_at(self.shifts(), row))

    cpdef Leg moved(self, Bump bump, double move):
        """The leg with one variable moved. Moved quotes are not fitted again, so the result then
        serves only as a `Clock`."""
        if bump.kind in (BY_TIME, BY_RECOMPILING):
            return Leg.moved(self, bump, move)
        return SurfaceLeg(self.surface_at(0).nudged(bump, move), (), self.shift())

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
        cdef SurfaceSource source = self.surface_at(row)
        cdef Blend blend = source.blend_at(expiry)
        if not blend.count:
            return source.linear, blend.deviation
        first, last = source.slice(blend.first), source.slice(blend.first + blend.count - 1)
        return first.quotes, last.quotes, blend.shares[0], blend.deviation

    cdef Law build_law(self, Py_ssize_t row, double expiry):
        return surface_law(self.surface_at(row), self.surface_at(row).blend_at(expiry))


cdef int prepare_stack(Leg leg) except -1:
    """Fit and tabulate the smiles of many surfaces together, under one release of the GIL.

    A surface is skipped if it fails here, or if it is needed between two quoted expiries. It is
    then built when a row first needs it.
    """
    if not leg.is_stack or leg.surface_at(0).is_flat:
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
