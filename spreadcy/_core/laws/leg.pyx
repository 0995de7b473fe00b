# Where a law is built: from a marginal's parameters and an expiry, once.


cdef tuple surface_key(SurfaceSource source, double expiry):
    cdef Blend blend = source.blend_at(expiry)
    if not blend.count:
        return source.linear, blend.deviation
    cdef Slice first = source.slice(blend.first), last = source.slice(blend.first + blend.count - 1)
    return first.quotes, last.quotes, blend.shares[0], blend.deviation


@cython.final
cdef class Leg:
    """A marginal, as its `compiled` gives it. The parameters and the shift may be arrays.

    `source` is as `Cumulants` takes it, or "normal", or a `SurfaceSource`; or a list of like
    surfaces, with a place in it as the one parameter. `constants` holds packed doubles that
    follow the parameters, and never broadcast. The model describes the price plus `shift`. Any
    expiry up to `safe_expiry` suits it; of a later one, the marginal must be asked.
    """

    cdef readonly object source
    cdef NumberTable values  # the parameters, and then the shift
    cdef bytes constants
    cdef double safe_expiry
    cdef bint linear, lognormal
    cdef readonly bint is_surface
    cdef tuple latest_key  # of a law in the cache, which the next call is likely to want again
    cdef double latest_expiry

    def __init__(
        self, source, tuple parameters, shift=0.0, bytes constants=b"", double safe_expiry=INFINITY
    ):
        self.source, self.values = source, table_of(parameters + (shift,))
        self.constants, self.safe_expiry = constants, safe_expiry
        self.is_surface = type(source) is SurfaceSource or type(source) is list
        self.linear = self.surface_at(0).linear if self.is_surface else source == "normal"
        self.lognormal = source == "lognormal"

    cdef Leg at_times(self, const Column* times, tuple shape):
        """A surface with no smile is a leg with its own vol for each row."""
        if not (self.is_surface and self.surface_at(0).is_flat):
            return self
        cdef Leg leg = self.broadcast(shape)
        vols = numpy.empty(shape if times.step or leg.values.arrays is not None else ())
        cdef Buffer out = Buffer(vols, writable=True)
        cdef Py_ssize_t i
        for i in range(out.size):
            out.data[i] = leg.surface_at(i).vol_at(value_at(times, i))
        name, shift = "normal" if self.linear else "lognormal", self.values.values[self.is_stack()]
        return Leg(name, (vols if vols.ndim else out.data[0],), shift)

    cdef Leg at_row(self, Py_ssize_t row):
        """The leg of one row, which has no arrays."""
        cdef Py_ssize_t k
        if self.values.arrays is None:
            return self
        if self.is_stack():
            return Leg(self.surface_at(row), (), value_at(self.shifts(), row))
        return self.with_values(
            tuple([value_at(&self.values.columns[k], row) for k in range(self.values.width)])
        )

    cdef Leg with_values(self, tuple values):
        cdef Leg leg = <Leg>blank(Leg)
        leg.source, leg.values, leg.constants = self.source, table_of(values), self.constants
        leg.safe_expiry, leg.is_surface = self.safe_expiry, self.is_surface
        leg.linear, leg.lognormal = self.linear, self.lognormal
        return leg

    def shifted(self, shift):
        *parameters, own = self.values.values
        return self.with_values((*parameters, own + shift))

    cpdef Leg moved(self, mover, double move):
        """`mover` is the place of a parameter, a function of the move, or None for no change. Or
        it names a variable of a surface, and the result then serves only as a `Clock`."""
        if mover is None:
            return self
        if callable(mover):
            return <Leg?>mover(move)
        if self.is_surface:
            return Leg(self.surface_at(0).nudged(mover, move), (), self.shift())
        values = list(self.values.values)
        values[mover] += move
        return self.with_values(tuple(values))

    cdef Leg broadcast(self, tuple shape):
        cdef NumberTable values = self.values.broadcast(shape)
        return self if values is self.values else self.with_values(values.values)

    cdef inline const Column* shifts(self) noexcept nogil:
        return &self.values.columns[self.values.width - 1]

    cdef inline bint is_stack(self) noexcept nogil:
        return self.is_surface and self.values.width > 1

    cpdef SurfaceSource surface_at(self, Py_ssize_t row):
        if not self.is_stack():
            return <SurfaceSource?>self.source
        return <SurfaceSource?>(<list?>self.source)[<Py_ssize_t>value_at(self.values.columns, row)]

    def most_quotes(self):
        """The largest number of quotes that bear on any one surface of a stack."""
        return max([(<SurfaceSource?>own).quote_count() for own in self.source])

    cdef bytes parameters(self, Py_ssize_t row):
        return self.values.packed(row, self.values.width - 1) + self.constants

    cdef double shift(self):
        return self.shifts().data[0]

    cdef double deviation(self, double expiry, Py_ssize_t row):
        """The standard deviation of a lognormal leg's log-price, or of a Normal leg's price."""
        return value_at(self.values.columns, row) * sqrt(expiry)

    def kernels(self, double expiry):
        """A surface's weights, centres and widths, as three rows."""
        cdef SurfaceSource source = self.surface_at(0)
        cdef Blend blend = source.blend_at(expiry)
        if not blend.count:
            centre = 0.0 if self.linear else -0.5 * blend.deviation ** 2
            return numpy.array([[1.0], [centre], [blend.deviation]])
        packed = packed_kernels(stretches_of(source, blend), blend.shares)
        return numpy.frombuffer(packed).reshape(-1, 3).T

    cpdef Cumulants cumulants(self, double expiry):
        return cumulants_of(self.source, self.parameters(0), expiry)

    cdef tuple law_key(self, Py_ssize_t row, double expiry):
        """All that the law depends on."""
        cdef tuple key = self.latest_key
        if key is None or self.latest_expiry != expiry or self.values.arrays is not None:
            if self.is_surface:
                key = surface_key(self.surface_at(row), expiry)
            else:
                key = self.source, self.parameters(row), expiry
            self.latest_key, self.latest_expiry = key, expiry
        return key

    cpdef Law law(self, double expiry, Py_ssize_t row=0, int position=0):
        """The law of the shifted price. It depends on neither the forward nor the shift.

        `position`, 0 or 1, is for an error to say which leg is at fault.
        """
        cdef tuple key = self.law_key(row, expiry)
        cdef Law law = <Law>LAWS.find(key)
        if law is not None:
            return law
        cdef bytes parameters = b"" if self.is_surface else key[1]
        try:
            if self.is_surface:
                law = surface_law(self.surface_at(row), self.surface_at(row).blend_at(expiry))
            elif self.linear:
                law = normal_law(self.deviation(expiry, row))
            elif self.lognormal:
                law = lognormal_law(self.deviation(expiry, row))
            elif expiry == 0.0:
                law = lognormal_law(0.0)
            else:
                law = tabulate(cumulants_of(self.source, parameters, expiry))
        except AccuracyError as error:
            raise LawError(str(error), position, row, expiry) from None
        law.size = size_of(law) + len(parameters)
        LAWS.keep(key, law)
        return law
