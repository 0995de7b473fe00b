# A leg: a marginal's parameters, from which its law at an expiry is built once and then cached.


cdef class Leg:
    """A marginal as the core takes it: a cumulant function's name, and its parameters, which may
    be arrays."""

    cdef readonly object source  # "normal", or a cumulant function as `Cumulants` takes it
    cdef NumberTable values  # the parameters, and then the shift, which is added to the price
    cdef bytes constants  # packed doubles that follow the parameters, and never broadcast
    cdef readonly double safe_expiry  # any expiry up to this suits it; Python checks a later one
    cdef readonly bint linear  # whether the law is of the price itself, and not of its logarithm
    cdef bint lognormal
    cdef readonly bint is_surface  # whether its laws come from a surface in every row
    cdef bint is_stack  # whether it is made of other legs, which differ from row to row
    cdef tuple latest_key  # of a law in the cache, which the next call is likely to want again
    cdef double latest_expiry

    def __init__(
        self, source, tuple parameters, shift=0.0, bytes constants=b"", double safe_expiry=INFINITY
    ):
        self.source, self.values = source, table_of(parameters + (shift,))
        self.constants, self.safe_expiry = constants, safe_expiry
        self.linear, self.lognormal = source == "normal", source == "lognormal"

    cdef Leg with_values(self, tuple values):
        cdef Leg leg = <Leg>blank(type(self))
        leg.source, leg.values, leg.constants = self.source, table_of(values), self.constants
        leg.safe_expiry, leg.linear, leg.lognormal = self.safe_expiry, self.linear, self.lognormal
        leg.is_surface, leg.is_stack = self.is_surface, self.is_stack
        return leg

    cdef bint has_normal_laws(self) except -1:
        """Whether its price, or its log-price, is normal at every time."""
        return self.linear or self.lognormal

    cdef double vol_at(self, Py_ssize_t row, double time) except -1:
        """The vol to a time, of a leg that has normal laws."""
        return value_at(self.values.columns, row)

    @cython.final
    cdef Leg at_times(self, const Column* times, tuple shape):
        """A surface or a stack that has normal laws, as the lognormal or Normal leg that has each
        row's vol. Any other leg is returned as it is."""
        if not ((self.is_surface or self.is_stack) and self.has_normal_laws()):
            return self
        cdef Leg leg = self.broadcast(shape)
        vols = numpy.empty(shape if times.step or leg.values.arrays is not None else ())
        cdef Buffer out = Buffer(vols, writable=True)
        cdef Py_ssize_t i
        for i in range(out.size):
            out.data[i] = leg.vol_at(i, value_at(times, i))
        name, shift = "normal" if self.linear else "lognormal", self.values.values[self.is_stack]
        return Leg(name, (vols if vols.ndim else out.data[0],), shift)

    cdef list components(self, Py_ssize_t row, double expiry):
        """The laws that make up one row's: the number of the run, its leg, its time and its
        weight. Only a blend has more than one."""
        return [(0, self.at_row(row), expiry, 1.0)]

    cdef int list_surfaces(self, list sources) except -1:
        """Add each surface that the leg draws on to a list."""
        return 0

    cdef int list_law_jobs(self, Py_ssize_t row, double expiry, dict jobs) except -1:
        """Add a job for each smile's law that one row needs and the cache lacks, under its key."""
        return 0

    cdef Leg at_row(self, Py_ssize_t row):
        """The leg of one row, which has no arrays."""
        cdef Py_ssize_t k
        if self.values.arrays is None:
            return self
        return self.with_values(
            tuple([value_at(&self.values.columns[k], row) for k in range(self.values.width)])
        )

    def shifted(self, shift):
        *parameters, own = self.values.values
        return self.with_values((*parameters, own + shift))

    cdef Leg moved(self, Bump bump, double move):
        """The leg with one of its variables moved. A bump of the time leaves it as it is."""
        if bump.kind == BY_TIME:
            return self
        if bump.kind == BY_RECOMPILING:
            return <Leg?>bump.recompile(move)
        values = list(self.values.values)
        values[bump.place] += move
        return self.with_values(tuple(values))

    @cython.final
    cdef Leg broadcast(self, tuple shape):
        cdef NumberTable values = self.values.broadcast(shape)
        return self if values is self.values else self.with_values(values.values)

    @cython.final
    cdef inline const Column* shifts(self) noexcept nogil:
        return &self.values.columns[self.values.width - 1]

    cdef double shift(self):
        return self.shifts().data[0]

    cdef bytes parameters(self, Py_ssize_t row):
        return self.values.packed(row, self.values.width - 1) + self.constants

    cdef double deviation(self, double expiry, Py_ssize_t row):
        """The standard deviation of a lognormal leg's log-price, or of a Normal leg's price."""
        return value_at(self.values.columns, row) * sqrt(expiry)

    cpdef SurfaceSource surface_at(self, Py_ssize_t row):
        raise TypeError("only a SurfaceLeg has a surface")

    cpdef Cumulants cumulants(self, double expiry):
        return cumulants_of(self.source, self.parameters(0), expiry)

    cdef tuple law_key(self, Py_ssize_t row, double expiry):
        """The key of one row's law in the cache, which holds all that the law depends on."""
        return self.source, self.parameters(row), expiry

    cdef Law build_law(self, Py_ssize_t row, double expiry):
        if self.linear:
            return normal_law(self.deviation(expiry, row))
        if self.lognormal or expiry == 0.0:
            return lognormal_law(self.deviation(expiry, row) if self.lognormal else 0.0)
        cdef bytes parameters = self.parameters(row)
        cdef Law law = tabulate(cumulants_of(self.source, parameters, expiry))
        law.size = len(parameters)  # which its key in the cache holds
        return law

    def law(self, double expiry):
        """The law at one time, of a leg that has no arrays."""
        return self.law_at(expiry, 0, 0)

    cdef Law law_at(self, double expiry, Py_ssize_t row, int position):
        """Build the leg's law at one time, or find it in the cache.

        The law is that of the shifted price over its forward, so it depends on neither the forward
        nor the shift. `position`, 0 or 1, only lets an error say which leg is at fault.
        """
        cdef tuple key = self.latest_key
        if key is None or self.latest_expiry != expiry or self.values.arrays is not None:
            key = self.law_key(row, expiry)
            self.latest_key, self.latest_expiry = key, expiry
        cdef Law law = <Law>LAWS.find(key)
        if law is not None:
            return law
        try:
            law = self.build_law(row, expiry)
        except AccuracyError as error:
            raise LawError(str(error), position, row, expiry) from None
        keep_law(key, law)
        return law


cdef int keep_law(tuple key, Law law) except -1:
    law.size += size_of(law)
    return LAWS.keep(key, law)
