# Legs that differ from row to row, so that one call prices the trades on many marginals.


cdef object shifts_of(Leg leg, place):
    """A leg's shift in each of the cases at `place`."""
    shifts = leg.values.values[leg.values.width - 1]
    if isinstance(shifts, float):
        return shifts
    return shifts[place.astype(int)] if numpy.ndim(place) else float(shifts[int(place)])


@cython.final
cdef class StackLeg(Leg):
    """Many legs as one. `source` lists them, and the one parameter is each row's place there. None
    of them has arrays, and either all are linear or none is."""

    def __init__(self, list members, place):
        cdef Leg member
        cdef list shifts = [member.shift() for member in members]
        shift = shifts[0] if len(set(shifts)) == 1 else numpy.array(shifts)[place.astype(int)]
        Leg.__init__(self, members, (place,), shift)
        self.is_stack, self.is_surface, self.linear = True, True, (<Leg>members[0]).linear
        for member in members:
            self.is_surface &= member.is_surface
            self.safe_expiry = fmin(self.safe_expiry, member.safe_expiry)

    cdef Leg at_row(self, Py_ssize_t row):
        return <Leg?>(<list>self.source)[<Py_ssize_t>value_at(self.values.columns, row)]

    cpdef SurfaceSource surface_at(self, Py_ssize_t row):
        return self.at_row(row).surface_at(0)

    cdef bint has_normal_laws(self) except -1:
        cdef Leg member
        for member in self.source:
            if not member.has_normal_laws():
                return False
        return True

    cdef double vol_at(self, Py_ssize_t row, double time) except -1:
        return self.at_row(row).vol_at(0, time)

    cdef tuple law_key(self, Py_ssize_t row, double expiry):
        return self.at_row(row).law_key(0, expiry)

    cdef Law build_law(self, Py_ssize_t row, double expiry):
        return self.at_row(row).build_law(0, expiry)

    cdef int list_surfaces(self, list sources) except -1:
        cdef Leg member
        for member in self.source:
            member.list_surfaces(sources)
        return 0

    cdef int list_law_jobs(self, Py_ssize_t row, double expiry, dict jobs) except -1:
        return self.at_row(row).list_law_jobs(0, expiry, jobs)


# The columns of a blend's table, which has these for each run in turn.
cdef enum:
    RUN_TIME, RUN_WEIGHT, RUN_LIFT, RUN_COLUMNS


@cython.final
cdef class BlendLeg(Leg):
    """A rolling leg, whose law is a mixture of its contracts' laws, each at a time of its own.

    `source` has a leg for each run. Their arrays, and those of the table, have a value for each
    case, and the one parameter is each row's case. A row's own time is not used.
    """

    cdef NumberTable table

    def __init__(self, list runs, NumberTable table, place):
        cdef Leg last = runs[len(runs) - 1]
        if table.width != RUN_COLUMNS * len(runs):
            raise ValueError("expected a time, a weight and a lift for each run")
        Leg.__init__(self, runs, (place,), shifts_of(last, place))
        self.table, self.is_stack, self.linear = table, True, last.linear

    cdef Leg with_values(self, tuple values):
        cdef BlendLeg leg = <BlendLeg>Leg.with_values(self, values)
        leg.table = self.table
        return leg

    cdef inline Py_ssize_t case_of(self, Py_ssize_t row) noexcept:
        return <Py_ssize_t>value_at(self.values.columns, row)

    cdef inline double number(self, int column, Py_ssize_t run, Py_ssize_t row) noexcept:
        return value_at(&self.table.columns[RUN_COLUMNS * run + column], self.case_of(row))

    cdef bint has_normal_laws(self) except -1:
        return False

    cdef list components(self, Py_ssize_t row, double expiry):
        cdef Leg leg
        cdef Py_ssize_t run
        return [
            (
                run, leg.at_row(self.case_of(row)), self.number(RUN_TIME, run, row),
                self.number(RUN_WEIGHT, run, row),
            )
            for run, leg in enumerate(self.source) if self.number(RUN_WEIGHT, run, row) > 0.0
        ]

    cdef Law law_at(self, double expiry, Py_ssize_t row, int position):
        cdef list laws = [], weights = [], stretches = []
        cdef double centre, stretch
        cdef Leg leg
        cdef Law law
        for run, leg, time, weight in self.components(row, expiry):
            try:
                law = leg.law_at(time, 0, 0)
            except LawError as error:
                raise LawError(str(error), position, row, time) from None
            lift_vol(law, time, self.number(RUN_LIFT, run, row), &centre, &stretch)
            laws.append(law)
            weights.append(weight)
            stretches.append((centre, stretch))
        return blend_of(laws, weights, stretches)

    cdef int list_surfaces(self, list sources) except -1:
        cdef Leg leg
        for leg in self.source:
            leg.list_surfaces(sources)
        return 0

    cdef int list_law_jobs(self, Py_ssize_t row, double expiry, dict jobs) except -1:
        cdef Leg leg
        for _, leg, time, _ in self.components(row, expiry):
            leg.list_law_jobs(0, time, jobs)
        return 0
