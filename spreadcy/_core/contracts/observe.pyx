# Observe: two legs' fixings give each a time and a scale, and the pair its overlap.

# The columns of a table of cases. A schedule is a place in a list, or -1 for one fixing at expiry.
cdef enum:
    SCHEDULE1, SCHEDULE2, LAST_TIME, CARRY1, CARRY2, DEPENDENCE, LAG_UNIT

# What is found for each case. Python knows them as `pricing/observe.py` names them.
cdef enum:
    FOUND_TIME = 0  # each of these four is followed by that of leg 2
    FOUND_SCALE = 2
    FOUND_GROWTH = 4
    FOUND_VOL = 6
    FOUND_OVERLAP = 8
    FOUND_WIDTH = 9
    FINDINGS = 10


cdef struct Schedule:
    Py_ssize_t size
    const double* times  # ascending
    const double* shares


# A small change to every case, from which Python takes derivatives.
cdef struct Variation:
    void* clocks[2]
    double[2] lifts  # added to each leg's vols, as a share of `Average.vol`
    double lag  # added to every time after today, in the case's own unit
    double carry
    double dependence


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
    cdef Table cases
    cdef Py_ssize_t count, variation_count
    cdef Schedule* schedules
    cdef Variation* variations  # the first changes nothing
    cdef list owners  # of the buffers and the clocks that those point to
    cdef double* memory
    cdef Timeline line
    cdef Average[2] unmoved, moved
    cdef double* out

    def __dealloc__(self):
        free(self.schedules)
        free(self.variations)
        free(self.memory)

    cdef int take_schedules(self, list schedules) except -1:
        cdef Buffer times, shares
        cdef Py_ssize_t k, room = 1
        self.schedules = <Schedule*>allocate(1 + len(schedules) * sizeof(Schedule))
        for k, (own_times, own_shares) in enumerate(schedules):
            times = Buffer(own_times)
            shares = Buffer(own_shares, times.size)
            self.owners += (times, shares)
            self.schedules[k], room = Schedule(times.size, times.data, shares.data), max(
                room, times.size
            )
        room = 2 * room + 1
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

    cdef int take_variations(self, list variations, double earliest, double latest) except -1:
        cdef Variation* own
        cdef Py_ssize_t k
        cdef int side
        self.variation_count = len(variations)
        self.variations = <Variation*>allocate(len(variations) * sizeof(Variation))
        for k, variation in enumerate(variations):
            own = &self.variations[k]
            own.lifts[0], own.lifts[1], own.lag, own.carry, own.dependence = variation[2:]
            for side in range(2):
                if k and variation[side] is variations[0][side]:
                    own.clocks[side] = self.variations[0].clocks[side]
                else:
                    clock = clock_of(<Leg?>variation[side], earliest, latest)
                    self.owners.append(clock)
                    own.clocks[side] = <void*>clock
        return 0

    cdef inline double column(self, int name, Py_ssize_t case) noexcept nogil:
        return value_at(&self.cases.columns[name], case)

    cdef int observe_case(self, Py_ssize_t case) except -1 nogil:
        cdef Schedule[2] legs
        cdef double expiry = self.column(LAST_TIME, case), place
        cdef Py_ssize_t k
        cdef int side
        for side in range(2):
            place = self.column(SCHEDULE1 + side, case)
            legs[side] = self.schedules[<Py_ssize_t>place] if place >= 0.0 else Schedule(
                1, &expiry, &ONE
            )
        merge_schedules(legs, &self.line)
        for k in range(self.variation_count):
            self.observe_varied(case, k)
        return 0

    cdef int observe_varied(self, Py_ssize_t case, Py_ssize_t k) except -1 nogil:
        cdef const Variation* variation = &self.variations[k]
        cdef double lag = variation.lag * self.column(LAG_UNIT, case)
        cdef double* out = self.out + k * FINDINGS * self.count + case
        cdef Average* legs[2]
        cdef void* clock
        cdef int side
        for side in range(2):
            clock, legs[side] = variation.clocks[side], &self.unmoved[side]
            if (
                not k or lag or variation.carry or variation.lifts[side]
                or clock != self.variations[0].clocks[side]
            ):
                (<Clock>clock).select(case)
                (<Clock>clock).lift = variation.lifts[side] * legs[side].vol if k else 0.0
                legs[side] = &self.moved[side] if k else legs[side]
                observe_leg(
                    &self.line, side, <Clock>clock,
                    self.column(CARRY1 + side, case) + variation.carry, lag, legs[side],
                )
            out[(FOUND_TIME + side) * self.count] = legs[side].time
            out[(FOUND_SCALE + side) * self.count] = legs[side].scale * legs[side].later_share
            out[(FOUND_GROWTH + side) * self.count] = legs[side].log_growth
            out[(FOUND_VOL + side) * self.count] = legs[side].vol
        out[FOUND_OVERLAP * self.count] = overlap_of(
            self.line.size, legs[0], legs[1], self.column(DEPENDENCE, case) + variation.dependence
        )
        out[FOUND_WIDTH * self.count] = fmax(legs[0].width, legs[1].width)
        return 0


def observe(
    list schedules not None, Table cases not None, Py_ssize_t count, list variations not None,
    double earliest, double latest,
):
    """An array of the findings, by variation, by finding and by case.

    A schedule is two arrays, of times and of shares. A variation is the two legs, whose arrays have
    a value for each case, and then the five numbers of a `Variation`. No time after today, however
    it is varied, lies outside `earliest` and `latest`.
    """
    cdef Observer observer = <Observer>blank(Observer)
    findings = numpy.empty((len(variations), FINDINGS, count))
    cdef Buffer out = Buffer(findings, writable=True)
    cdef Py_ssize_t case, work = 0
    observer.cases, observer.count, observer.owners, observer.out = cases, count, [], out.data
    observer.take_schedules(schedules)
    observer.take_variations(variations, earliest, latest)
    with nogil:
        for case in range(count):
            observer.observe_case(case)
            work += observer.line.size * observer.variation_count
            if work > 1 << 16:  # some milliseconds
                work = 0
                check_signals()
    return findings
