# Observe: the legs' fixings give each run the time and the weight of its law, each leg its scale,
# and each two legs their overlap. This is the one observer, for any number of legs and of runs.

# Cases are observed so many at a time, without the GIL, and then Ctrl-C is looked for.
cdef Py_ssize_t CASES_AT_ONCE = 64


# Where each kind of finding starts, among the numbers that are found for one case.
cdef struct Findings:
    Py_ssize_t times, weights  # one for each run
    Py_ssize_t scales, growths, vols  # one for each leg
    Py_ssize_t overlaps  # one for each two legs, at `pair_place`
    Py_ssize_t strain, count


@cython.no_gc
cdef class Observer:
    """Observes the cases of one call. `pricing/observe.py` describes its arguments."""

    cdef list legs  # the `Leg` of each run, whose arrays have a value for each case
    cdef Buffer times, shares, starts  # of all the schedules
    cdef Buffer schedules, prices, correlations, attenuations, carries, expiries  # by case
    cdef Py_ssize_t count, pair_count
    cdef readonly Findings places
    cdef Timeline line
    cdef Average[MOST_LEGS] averages
    cdef FixingBlocks blocks
    cdef Py_ssize_t room  # for the longest timeline
    cdef double* memory
    cdef double* scratch

    def __init__(
        self, list legs, tuple run_counts, tuple has_one_law, tuple schedules, tuple cases
    ):
        cdef Py_ssize_t runs = len(legs), leg_count = len(run_counts)
        cdef int leg
        if not 0 < leg_count <= MOST_LEGS or sum(run_counts) != runs or min(run_counts) < 1:
            raise ValueError("expected up to three legs, each with a run")
        self.legs, self.pair_count = legs, pair_place(0, runs)
        self.line.run_count, self.line.leg_count = runs, leg_count
        for leg in range(leg_count):
            self.line.first_run[leg + 1] = self.line.first_run[leg] + run_counts[leg]
            self.averages[leg].leg, self.averages[leg].has_one_law = leg, has_one_law[leg]
        self.times, self.shares, self.starts = [Buffer(column) for column in schedules]
        places, prices, correlations, attenuations, carries, expiries = cases
        self.expiries = Buffer(expiries)
        self.count = count = self.expiries.size
        self.schedules, self.prices = Buffer(places, runs * count), Buffer(prices, runs * count)
        self.correlations = Buffer(correlations, self.pair_count * count)
        self.attenuations = Buffer(attenuations, self.pair_count * count)
        self.carries = Buffer(carries, leg_count * count)
        self.lay_out_findings()
        self.make_room()

    def __dealloc__(self):
        free(self.line.runs)
        free(self.memory)

    cdef void lay_out_findings(self) noexcept:
        cdef Findings* places = &self.places
        places.times, places.weights = 0, self.line.run_count
        places.scales = places.weights + self.line.run_count
        places.growths = places.scales + self.line.leg_count
        places.vols = places.growths + self.line.leg_count
        places.overlaps = places.vols + self.line.leg_count
        places.strain = places.overlaps + pair_place(0, self.line.leg_count)
        places.count = places.strain + 1

    cdef int make_room(self) except -1:
        cdef Timeline* line = &self.line
        cdef Py_ssize_t case, r, size
        cdef int leg
        for case in range(self.count):
            size = 1
            for r in range(line.run_count):
                size += self.schedule(r, case).size
            self.room = max(self.room, size)
        self.blocks = FixingBlocks(self.room + 1)
        line.runs = <Run*>allocate(line.run_count * sizeof(Run))
        size = (2 + 3 * line.leg_count + 2 * line.run_count) * self.room + 2 * self.pair_count
        self.memory = <double*>allocate((1 + size) * sizeof(double))
        cdef double* unused = self.memory
        line.times, self.scratch = claim(&unused, self.room), claim(&unused, self.room)
        line.correlations = claim(&unused, self.pair_count)
        line.attenuations = claim(&unused, self.pair_count)
        for leg in range(line.leg_count):
            line.shares[leg] = claim(&unused, self.room)
            self.averages[leg].weights = claim(&unused, self.room)
            self.averages[leg].following = claim(&unused, self.room)
            for r in range(line.first_run[leg], line.first_run[leg + 1]):
                line.runs[r].leg, line.runs[r].variances = leg, claim(&unused, self.room)
                line.runs[r].deviations = claim(&unused, self.room)
        return 0

    cdef Schedule schedule(self, Py_ssize_t run, Py_ssize_t case) noexcept nogil:
        """A run's schedule. The place -1 stands for one fixing at expiry."""
        cdef Py_ssize_t start, place = <Py_ssize_t>self.schedules.data[run * self.count + case]
        if place < 0:
            return Schedule(1, self.expiries.data + case, &ONE)
        start = <Py_ssize_t>self.starts.data[place]
        return Schedule(
            <Py_ssize_t>self.starts.data[place + 1] - start, self.times.data + start,
            self.shares.data + start,
        )

    cdef inline bint rolls(self, int leg, Py_ssize_t case) noexcept nogil:
        """Whether a leg has fixings on several contracts in one case. Its empty runs come first."""
        cdef Py_ssize_t last = self.line.first_run[leg + 1] - 1
        return last > self.line.first_run[leg] and self.schedule(last - 1, case).size

    cdef list clocks_of(self, Py_ssize_t case):
        """The clock of each run in one case. A surface is read only over the span of the case's
        fixings, so that no other smile is fitted; but a rolling leg's law can be at any time."""
        cdef double earliest = INFINITY, latest = 0.0
        cdef Schedule schedule
        cdef Py_ssize_t r, i
        cdef list clocks = []
        for r in range(self.line.run_count):
            schedule = self.schedule(r, case)
            for i in range(schedule.size):
                if schedule.times[i] > 0.0:
                    earliest = fmin(earliest, schedule.times[i])
                    latest = fmax(latest, schedule.times[schedule.size - 1])
                    break
        for r in range(self.line.run_count):
            if not (latest and self.schedule(r, case).size):
                clocks.append(stopped_clock(self.legs[r], case))
            elif self.rolls(self.line.runs[r].leg, case):
                clocks.append(clock_of(self.legs[r], case, 0.0, INFINITY))
            else:  # no derivative moves a time by as much as 1%
                clocks.append(clock_of(self.legs[r], case, 0.99 * earliest, 1.01 * latest))
        return clocks

    cdef inline double size_of(self, Py_ssize_t run, Py_ssize_t case) noexcept nogil:
        """The number to which the moves of a run's fixings are in proportion, among its leg's."""
        cdef const Run* own = &self.line.runs[run]
        if (<Clock>own.clock).linear or not self.rolls(own.leg, case):
            return 1.0
        return self.prices.data[run * self.count + case] + (<Clock>own.clock).shift

    cdef int begin_case(self, Py_ssize_t case, void** clocks, double* found) except -1 nogil:
        """Lay out one case's fixings, read its clocks, and observe it."""
        cdef Timeline* line = &self.line
        cdef Py_ssize_t r, k
        cdef int leg
        for r in range(line.run_count):
            line.runs[r].schedule, line.runs[r].clock = self.schedule(r, case), clocks[r]
            line.runs[r].size = self.size_of(r, case)
        for k in range(self.pair_count):
            line.correlations[k] = self.correlations.data[k * self.count + case]
            line.attenuations[k] = self.attenuations.data[k * self.count + case]
        merge_schedules(line)
        for r in range(line.run_count):
            read_clock(line, &line.runs[r], 0.0)
        found[self.places.strain] = 0.0
        for leg in range(line.leg_count):
            self.averages[leg].carry = self.carries.data[leg * self.count + case]
            self.observe_leg(&self.averages[leg], 0.0, False, found)
            found[self.places.vols + leg] = self.averages[leg].vol
            found[self.places.strain] = fmax(
                found[self.places.strain],
                strain_of(line, &self.averages[leg], found + self.places.times),
            )
        self.observe_overlaps(self.averages, found)
        return 0

    cdef int observe_leg(
        self, Average* average, double lag, bint is_variation, double* found
    ) except -1 nogil:
        match_average(&self.line, self.blocks, lag, is_variation, average)
        choose_laws(
            &self.line, self.blocks, average, lag, is_variation, found + self.places.times,
            found + self.places.weights,
        )
        found[self.places.scales + average.leg] = average.scale * average.later_share
        found[self.places.growths + average.leg] = average.growth
        return 0

    cdef void observe_overlaps(self, const Average* averages, double* found) noexcept nogil:
        cdef int first, second
        for second in range(self.line.leg_count):
            for first in range(second):
                found[self.places.overlaps + pair_place(first, second)] = overlap_of(
                    &self.line, &averages[first], &averages[second], self.scratch
                )

    def findings(self):
        """What is found for each case, as a row in the order of `places`."""
        result = numpy.empty((self.count, self.places.count))
        cdef Buffer out = Buffer(result, writable=True)
        cdef Py_ssize_t start, end, case, runs = self.line.run_count
        cdef Pointers clocks
        prepare_surfaces(self.legs)
        for start in range(0, self.count, CASES_AT_ONCE):
            end = min(start + CASES_AT_ONCE, self.count)
            clocks = Pointers([own for case in range(start, end) for own in self.clocks_of(case)])
            with nogil:
                for case in range(start, end):
                    self.begin_case(
                        case, clocks.each + (case - start) * runs,
                        out.data + case * self.places.count,
                    )
            PyErr_CheckSignals()
        return result


cdef inline double* claim(double** unused, Py_ssize_t count) noexcept:
    """Take the next `count` numbers of a block of memory."""
    unused[0] += count
    return unused[0] - count


def observe(
    list legs not None, tuple run_counts not None, tuple has_one_law not None,
    tuple schedules not None, tuple cases not None,
):
    """Observe every case. Return a row of findings for each, and where each kind starts in it."""
    cdef Observer observer = Observer(legs, run_counts, has_one_law, schedules, cases)
    return observer.findings(), observer.places
