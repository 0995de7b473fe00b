# Observe: two legs' fixings give each a time and a scale, and the pair its overlap.

# The columns of a table of cases. A schedule is a place in a list, or -1 for one fixing at expiry.
cdef enum:
    SCHEDULE1, SCHEDULE2, LAST_TIME, CARRY1, CARRY2, DEPENDENCE

# What is found for each case. Python knows them as `pricing/observe_schedules.py` names them.
cdef enum:
    FOUND_TIME = 0  # each of these four is followed by that of leg 2
    FOUND_SCALE = 2
    FOUND_GROWTH = 4
    FOUND_SHARE = 6
    FOUND_OVERLAP = 8
    FOUND_STRAIN = 9
    FINDINGS = 10

# With a smaller vol, rounding would swamp a vega's step, and the rule does not depend on the vol.
cdef double LEAST_LIFTED_VOL = 1e-12
# The step of theta is longer than usual: it is a share of the soonest time, while the rounding is
# that of the last.
LAG_STEP = 1e-4
# A clock that is flat within an average has no one time for its variance. A stencil's points then
# land further from the time than this share of it, where they otherwise move by about 1e-5.
cdef double TIME_JUMP = 1e-2


cdef struct Schedule:
    Py_ssize_t size
    const double* times  # ascending
    const double* shares
    double total  # of the shares


# A small change to every case: one point of the stencil of a derivative.
cdef struct Variation:
    void* clocks[2]
    double[2] lifts  # added to each leg's vols, in units of `Average.vol`
    double[2] nudges  # added to a surface's own variable, in units of its size
    double lag  # added to every time after today, in units of the soonest, rounded
    double carry
    double dependence
    double weight  # in the stencil


cdef void merge_schedules(const Schedule* legs, Timeline* line) noexcept nogil:
    cdef Py_ssize_t[2] taken = [0, 0]
    cdef double time, share
    cdef int side
    line.size = 0
    line.today[0] = line.today[1] = 0.0
    while taken[0] < legs[0].size or taken[1] < legs[1].size:
        time = INFINITY
        for side in range(2):
            if taken[side] < legs[side].size:
                time = fmin(time, legs[side].times[taken[side]])
        for side in range(2):
            share = 0.0
            while taken[side] < legs[side].size and legs[side].times[taken[side]] <= time:
                share += legs[side].shares[taken[side]]
                taken[side] += 1
            if time > 0.0:
                line.shares[side][line.size] = share
            else:
                line.today[side] = share
        line.times[line.size] = time
        line.size += time > 0.0


@cython.no_gc
@cython.final
cdef class Observer:
    cdef NumberTable cases
    cdef Py_ssize_t count, variation_count, room
    cdef Schedule* schedules
    cdef Variation* variations  # the first changes nothing, and each variable then has two
    cdef list owners  # of the buffers and the clocks that those point to
    cdef double* memory
    cdef Timeline line
    cdef Average[2] unmoved, moved
    cdef double* out

    def __dealloc__(self):
        free(self.schedules)
        free(self.variations)
        free(self.memory)

    cdef inline double column(self, int name, Py_ssize_t case) noexcept nogil:
        return value_at(&self.cases.columns[name], case)

    cdef Schedule schedule(self, int side, Py_ssize_t case) noexcept nogil:
        cdef const Column* expiry = &self.cases.columns[LAST_TIME]
        cdef double place = self.column(SCHEDULE1 + side, case)
        if place < 0.0:
            return Schedule(1, expiry.data + case * expiry.step, &ONE, 1.0)
        return self.schedules[<Py_ssize_t>place]

    cdef int begin(self, list schedules, NumberTable cases, Py_ssize_t count) except -1:
        cdef Buffer times, shares
        cdef Py_ssize_t k, i
        self.cases, self.count, self.owners, self.room = cases, count, [], 1
        self.schedules = <Schedule*>allocate(1 + len(schedules) * sizeof(Schedule))
        for k, (own_times, own_shares) in enumerate(schedules):
            times = Buffer(own_times)
            shares = Buffer(own_shares, times.size)
            self.owners += (times, shares)
            self.schedules[k] = Schedule(times.size, times.data, shares.data, 0.0)
            for i in range(times.size):
                self.schedules[k].total += shares.data[i]
            self.room = max(self.room, times.size)
        return 0

    cdef int make_room(self) except -1:
        cdef Py_ssize_t k, room = 2 * self.room + 1
        self.memory = <double*>allocate(14 * room * sizeof(double))
        self.line.times = self.memory
        for k in range(3):
            self.line.scratch[k] = self.memory + (1 + k) * room
        for k in range(2):
            self.line.shares[k] = self.memory + (4 + k) * room
            self.unmoved[k].weights = self.memory + (6 + k) * room
            self.unmoved[k].variances = self.memory + (8 + k) * room
            self.moved[k].weights = self.memory + (10 + k) * room
            self.moved[k].variances = self.memory + (12 + k) * room
        return 0

    cdef void* clock(self, Leg leg, Bump bump=None) except NULL:
        cdef Clock clock = clock_of(leg, bump)
        self.owners.append(clock)
        return <void*>clock

    cdef int take_variables(self, tuple legs, list variables) except -1:
        cdef Variation* own
        cdef Stencil stencil
        cdef double move
        cdef Py_ssize_t k
        cdef int side
        self.variation_count = 1 + 2 * len(variables)
        self.variations = own = <Variation*>allocate(self.variation_count * sizeof(Variation))
        memset(own, 0, sizeof(Variation))
        own.clocks[0], own.clocks[1] = self.clock(legs[0]), self.clock(legs[1])
        for k in range(1, self.variation_count):
            kind, side, detail = variables[(k - 1) // 2]
            kind = "nudge" if kind == "leg" and is_own_variable(legs[side], detail) else kind
            if kind == "time":  # it moves only down, which is the side that lies ahead
                stencil = stencil_in((1.0, 1.0, 0.0), LAG_STEP)
            else:
                stencil = stencil_in(detail.room if kind == "leg" else (1.0, 1.0, 1.0), STEP)
            own, move = &self.variations[k], stencil.move1 if k % 2 else stencil.move2
            own[0], own.weight = self.variations[0], stencil.first if k % 2 else stencil.second
            if kind == "leg":
                own.clocks[side] = self.clock((<Leg>legs[side]).moved(detail, move))
            elif kind == "nudge":
                own.clocks[side], own.nudges[side] = self.clock(legs[side], detail), move
            elif kind == "lift":
                own.lifts[side] = move
            elif kind == "carry":
                own.carry = move
            elif kind == "correlation":
                own.dependence, own.weight = move, own.weight * <double>detail
            else:
                own.lag = move
                for side in range(2):
                    if (<Leg>legs[side]).is_surface:
                        own.clocks[side] = self.clock(legs[side], AGE)
        return 0

    cdef int observe_case(self, Py_ssize_t case) except -1 nogil:
        cdef Schedule[2] legs = [self.schedule(0, case), self.schedule(1, case)]
        cdef double[FINDINGS] here, there
        cdef double* out = self.out + case
        cdef double unit, change
        cdef Py_ssize_t k, j
        merge_schedules(legs, &self.line)
        self.observe_varied(case, 0, here)
        for j in range(FINDINGS):
            out[j * self.count] = here[j]
        for k in range(1, self.variation_count):
            unit = self.observe_varied(case, k, there)
            out += k % 2 * FINDINGS * self.count
            for j in range(FOUND_TIME, FOUND_TIME + 2):
                there[j] = NAN if fabs(there[j] - here[j]) > TIME_JUMP * here[j] else there[j]
            for j in range(FINDINGS):
                change = (there[j] - here[j]) / (here[j] if FOUND_SCALE <= j < FOUND_SHARE else 1.0)
                out[j * self.count] += self.variations[k].weight * change / unit
        return 0

    cdef bint read_surface(
        self, Py_ssize_t case, Clock clock, const Variation* variation, int side, double* unit
    ) except -1:
        """Load a surface's at-the-money variances for one set of fixings, with one variable
        moved as `variation` says. Return false if that move does not reach these fixings. If a
        quote is moved, `unit` is set to its size."""
        # No variation moves a time by as much as 1%.
        cdef double earliest = 0.99 * self.line.times[0], move = variation.lag
        cdef double latest = 1.01 * self.line.times[self.line.size - 1]
        cdef SurfaceSource source = clock.leg.surface_at(case)
        if not source.feels(clock.bump, earliest, latest):
            return False
        if variation.nudges[side]:
            move, unit[0] = variation.nudges[side], source.room(clock.bump, latest)[0]
        clock.read(case, earliest, latest, move * unit[0])
        return True

    cdef int observe_cases(self, Py_ssize_t* case) except -1 nogil:
        """Find the times, scales and overlap of each set of fixings from number `case` on. Stop
        after some milliseconds, so that Ctrl-C is seen."""
        cdef Py_ssize_t work = 0
        while case[0] < self.count and work < 1 << 16:
            self.observe_case(case[0])
            work += (8 + self.line.size) * self.variation_count
            case[0] += 1
        return 0

    cdef double observe_varied(self, Py_ssize_t case, Py_ssize_t k, double* found) except? -1 nogil:
        """Find the times, scales and overlap of one set of fixings, with the small move of a
        variable that variation k makes. Return the unit in which that move is measured."""
        cdef const Variation* variation = &self.variations[k]
        cdef bint lags = variation.lag and self.line.size
        cdef double unit = round_time(self.line.times[0]) if lags else 1.0
        cdef double lag = variation.lag * unit, lift
        cdef Average* legs[2]
        cdef void* clock
        cdef bint is_new
        cdef int side
        for side in range(2):
            clock, legs[side], lift = variation.clocks[side], &self.unmoved[side], 0.0
            if variation.lifts[side] and legs[side].vol > LEAST_LIFTED_VOL:
                unit, lift = legs[side].vol, variation.lifts[side] * legs[side].vol
            is_new = not k or lag or clock != self.variations[0].clocks[side]
            if is_new and self.line.size and (<Clock>clock).leg.is_surface:
                with gil:
                    is_new = self.read_surface(case, <Clock>clock, variation, side, &unit)
            if is_new or lift or variation.carry:
                (<Clock>clock).select(case)
                (<Clock>clock).lift, legs[side] = lift, &self.moved[side] if k else legs[side]
                observe_leg(
                    &self.line, side, <Clock>clock,
                    self.column(CARRY1 + side, case) + variation.carry, lag,
                    NULL if is_new else self.unmoved[side].variances, legs[side],
                )
            found[FOUND_TIME + side] = legs[side].time
            found[FOUND_SCALE + side] = legs[side].scale * legs[side].later_share
            found[FOUND_GROWTH + side] = legs[side].growth
            found[FOUND_SHARE + side] = self.schedule(side, case).total
        found[FOUND_OVERLAP] = overlap_of(
            self.line.size, legs[0], legs[1], self.column(DEPENDENCE, case) + variation.dependence
        )
        found[FOUND_STRAIN] = 0.0 if k else fmax(
            strain_of(<Clock>variation.clocks[0], legs[0]),
            strain_of(<Clock>variation.clocks[1], legs[1]),
        )
        return unit


def outline(list schedules not None, NumberTable cases not None, Py_ssize_t count):
    """Measure the fixing schedules of a call. Return the length of each leg's longest schedule,
    and the time of each leg's last fixing in every case."""
    cdef Observer observer = <Observer>blank(Observer)
    last = numpy.empty((2, count))
    cdef Buffer out = Buffer(last, writable=True)
    cdef Py_ssize_t[2] most = [0, 0]
    cdef Py_ssize_t k
    cdef Schedule own
    observer.begin(schedules, cases, count)
    for k in range(2 * count):
        own = observer.schedule(k // count, k % count)
        most[k // count] = max(most[k // count], own.size)
        out.data[k] = own.times[own.size - 1] if own.size else 0.0
    return most, last


def observe(
    list schedules not None, NumberTable cases not None, Py_ssize_t count, tuple legs not None,
    list variables not None,
):
    """Turn each set of fixing schedules into a time and a scale for each leg, and a factor on their
    correlation, the overlap. Find the derivatives of these by each variable too.

    For the scales, and for a spot's growth to its forward, the derivatives are of the logarithm. A
    schedule is two arrays, of times and of shares. A leg's array parameters have a value for each
    set of schedules. `pricing/observe_schedules.py` describes how a variable is given.
    """
    cdef Observer observer = <Observer>blank(Observer)
    findings = numpy.zeros((1 + len(variables), FINDINGS, count))
    cdef Buffer out = Buffer(findings, writable=True)
    cdef Py_ssize_t case = 0
    observer.begin(schedules, cases, count)
    observer.make_room()
    for leg in legs:
        prepare_stack(leg)
    observer.take_variables(legs, variables)
    observer.out = out.data
    while case < count:
        if (<Leg>legs[0]).is_surface or (<Leg>legs[1]).is_surface:  # each case needs the GIL
            observer.observe_cases(&case)
            give_way()
        else:
            with nogil:
                observer.observe_cases(&case)
        PyErr_CheckSignals()
    return findings
