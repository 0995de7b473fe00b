# Where a law is built: from a marginal's parameters and an expiry, once.

@cython.final
cdef class Leg:
    """A marginal, as its `compiled` gives it. The parameters and the shift may be arrays.

    `source` is as `Cumulants` takes it, or "normal", or a `SurfaceSource`; or the `Variants` of a
    surface, with a place among them as the one parameter. `constants` holds packed doubles that
    follow the parameters, and never broadcast. The model describes the price plus `shift`. Any
    expiry up to `safe_expiry` suits it; of a later one, the marginal must be asked.
    """

    cdef readonly object source
    cdef Table values  # the parameters, and then the shift
    cdef bytes constants
    cdef double safe_expiry
    cdef bint linear, lognormal, is_surface
    cdef tuple latest_key  # of a law in the cache, which the next call is likely to want again
    cdef double latest_expiry

    def __init__(
        self, source, tuple parameters, shift=0.0, bytes constants=b"", double safe_expiry=INFINITY
    ):
        self.source, self.values = source, table_of(parameters + (shift,))
        self.constants, self.safe_expiry = constants, safe_expiry
        self.is_surface = not isinstance(source, str) and hasattr(source, "is_flat")
        self.linear = source.linear if self.is_surface else source == "normal"
        self.lognormal = source == "lognormal"

    cdef Leg at_times(self, times):
        """A surface with no smile is a leg with its own vol for each row."""
        if not (self.is_surface and self.source.is_flat):
            return self
        name = "normal" if self.linear else "lognormal"
        return Leg(name, (self.source.vols_at(times),), self.values.values[0])

    cdef Leg with_values(self, tuple values):
        last = len(values) - 1
        return Leg(self.source, values[:last], values[last], self.constants, self.safe_expiry)

    def shifted(self, shift):
        *parameters, own = self.values.values
        return self.with_values((*parameters, own + shift))

    cpdef Leg moved(self, mover, double move):
        """`mover` is the place of a parameter, a function of the move, or None for no change."""
        if mover is None:
            return self
        if not isinstance(mover, int):
            return <Leg?>mover(move)
        values = list(self.values.values)
        values[mover] += move
        return self.with_values(tuple(values))

    cdef Leg broadcast(self, tuple shape):
        cdef Table values = self.values.broadcast(shape)
        return self if values is self.values else self.with_values(values.values)

    cdef inline const Column* shifts(self) noexcept nogil:
        return &self.values.columns[self.values.width - 1]

    cdef inline bint has_variants(self) noexcept nogil:
        return self.is_surface and self.values.width > 1

    cdef object surface_at(self, Py_ssize_t row):
        if not self.has_variants():
            return self.source
        return self.source.source_at(<Py_ssize_t>value_at(self.values.columns, row))

    cdef bytes parameters(self, Py_ssize_t row):
        return self.values.packed(row, self.values.width - 1) + self.constants

    cdef bytes contents(self, Py_ssize_t row, double expiry):
        """With the source and the expiry, what the law depends on."""
        if self.is_surface:
            deviation, slices = self.surface_at(row).slices_at(expiry)
            return blend(deviation, slices, self.linear)
        return self.parameters(row)

    cdef double shift(self):
        return self.shifts().data[0]

    cdef double deviation(self, double expiry, Py_ssize_t row):
        """Of a leg whose law is normal."""
        if self.is_surface:
            return kernels_in(self.contents(row, expiry)).width
        return value_at(self.values.columns, row) * sqrt(expiry)

    def kernels(self, double expiry):
        """A surface's weights, centres and widths, as three rows."""
        return numpy.frombuffer(self.contents(0, expiry)).reshape(-1, 3).T

    cpdef Cumulants cumulants(self, double expiry):
        return cumulants_of(self.source, self.parameters(0), expiry)

    cdef tuple law_key(self, Py_ssize_t row, double expiry):
        """All that the law depends on: the kind of model, its `contents` and the expiry."""
        cdef tuple key = self.latest_key
        if key is None or self.latest_expiry != expiry or self.values.arrays is not None:
            kind = self.linear if self.is_surface else self.source
            key = kind, self.contents(row, expiry), expiry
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
        cdef bytes parameters = key[1]
        try:
            if self.is_surface:
                law = mixture_law(
                    parameters, self.surface_at(row).parts_at(expiry), self.linear,
                    <Cache?>self.source.quoted_laws if self.has_variants() else QUOTED_LAWS,
                )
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
