# The derivatives of what the observer finds, by the variables of the market.
#
# The findings need only the clocks, and no integral. So each derivative is a difference: a case is
# observed again at the two points of a stencil, and only the legs that the variable reaches.

# With a smaller vol, rounding would swamp a vega's step, and the rule does not depend on the vol.
cdef double LEAST_LIFTED_VOL = 1e-12
# The step of theta is longer than usual: it is a share of the soonest time, while the rounding is
# that of the last.
cdef double LAG_STEP = 1e-4
# A clock that is flat within an average has no one time for its variance. A stencil's points then
# land further from the time than this share of it, where they otherwise move by about 1e-5.
cdef double TIME_JUMP = 1e-2
cdef int EVERY_LEG = -1


@cython.no_gc
@cython.final
cdef class Differentiator(Observer):
    """Differentiates one case at a time. Each `by_` method leaves its result in `rates`, and the
    case as it was."""

    cdef Py_ssize_t case
    cdef Pointers clocks
    cdef double* more_memory
    cdef double* here
    cdef double* there
    cdef double* rates
    cdef double* moved_weights  # two rows for each leg
    cdef double* moved_variances  # two rows, for one run

    def __dealloc__(self):
        free(self.more_memory)

    cdef int make_more_room(self) except -1:
        cdef Py_ssize_t size = 3 * self.places.count + (2 * MOST_LEGS + 2) * self.room
        self.more_memory = <double*>allocate(size * sizeof(double))
        cdef double* unused = self.more_memory
        self.here, self.there = claim(&unused, self.places.count), claim(&unused, self.places.count)
        self.rates = claim(&unused, self.places.count)
        self.moved_weights = claim(&unused, 2 * MOST_LEGS * self.room)
        self.moved_variances = claim(&unused, 2 * self.room)
        return 0

    cdef int select(self, Py_ssize_t case) except -1:
        self.case, self.clocks = case, Pointers(self.clocks_of(case))
        return self.begin_case(case, self.clocks.each, self.here)

    cdef bint is_weighed(self, Py_ssize_t r) noexcept:
        """Whether a run's weight in its average depends on its price and its shift. That is so
        even if it fixes only today."""
        cdef const Run* run = &self.line.runs[r]
        cdef bint linear = (<Clock>run.clock).linear
        return run.schedule.size and self.rolls(run.leg, self.case) and not linear

    cdef inline void clear_rates(self) noexcept:
        memset(self.rates, 0, self.places.count * sizeof(double))

    cdef int add_point(
        self, double weight, int moved_leg, double lag=0.0, double carry=0.0
    ) except -1:
        """Observe the case as it now stands, and add `weight` times each finding's change to the
        rates. For a scale or a growth, that is the relative change."""
        cdef Average[MOST_LEGS] averages = self.averages
        cdef double change
        cdef Py_ssize_t k
        cdef int leg
        memcpy(self.there, self.here, self.places.count * sizeof(double))
        for leg in range(self.line.leg_count):
            if moved_leg == leg or moved_leg == EVERY_LEG:
                averages[leg].weights = self.moved_weights + 2 * leg * self.room
                averages[leg].following = averages[leg].weights + self.room
                averages[leg].carry += carry
                self.observe_leg(&averages[leg], lag, True, self.there)
        self.observe_overlaps(averages, self.there)
        for k in range(self.places.count):
            change = self.there[k] - self.here[k]
            if k < self.places.weights and fabs(change) > TIME_JUMP * self.here[k]:
                change = NAN
            if self.places.scales <= k < self.places.vols:
                change /= self.here[k]
            self.rates[k] += weight * change
        return PyErr_CheckSignals()

    cdef int add_clock_point(self, double weight, Py_ssize_t r, Clock clock) except -1:
        """Add a point at which one run has another clock."""
        cdef Run* run = &self.line.runs[r]
        cdef Run unmoved = run[0]
        run.clock = <void*>clock
        run.size = self.size_of(r, self.case)
        run.variances, run.deviations = self.moved_variances, self.moved_variances + self.room
        read_clock(&self.line, run, 0.0, unmoved.variances if clock.lift else NULL)
        self.add_point(weight, run.leg)
        run[0] = unmoved
        return 0

    cdef int by_clock(self, Py_ssize_t r, Stencil stencil, Clock first, Clock second) except -1:
        self.clear_rates()
        self.add_clock_point(stencil.first, r, first)
        return self.add_clock_point(stencil.second, r, second)

    cdef int by_bump(self, Py_ssize_t r, Bump bump) except -1:
        """Differentiate by a variable of one run's marginal. A stretch stands for its vol."""
        cdef const Run* run = &self.line.runs[r]
        cdef Clock clock = <Clock>run.clock
        cdef double vol = self.averages[run.leg].vol, own_vol
        cdef Stencil stencil
        if bump.kind != BY_STRETCH:
            stencil = stencil_in(clock.room_for(bump), STEP)
            return self.by_clock(
                r, stencil, clock.moved(bump, stencil.move1), clock.moved(bump, stencil.move2)
            )
        self.clear_rates()
        if not run.end:
            return 0
        if not vol > LEAST_LIFTED_VOL:
            # A leg of one law has its whole vega in that law's time, which then has no derivative.
            if self.averages[run.leg].has_one_law:
                self.rates[self.places.times + self.line.first_run[run.leg + 1] - 1] = NAN
            return 0
        own_vol = run.deviations[run.end - 1] / sqrt(self.line.times[run.end - 1])
        stencil = stencil_in((vol, own_vol, INFINITY), STEP)
        return self.by_clock(r, stencil, clock.raised(stencil.move1), clock.raised(stencil.move2))

    cdef int by_slice(self, Py_ssize_t r, Py_ssize_t place) except -1:
        """Differentiate by the logarithm of the at-the-money deviation of one of a surface's
        slices. All that slice's quotes reach the clock through it."""
        cdef Clock clock = <Clock>self.line.runs[r].clock
        cdef Stencil stencil = stencil_in((1.0, INFINITY, INFINITY), STEP)
        return self.by_clock(
            r, stencil, clock.with_slice_wider(place, stencil.move1),
            clock.with_slice_wider(place, stencil.move2),
        )

    cdef int by_price(self, Py_ssize_t r) except -1:
        cdef Run* run = &self.line.runs[r]
        cdef double size = run.size
        cdef Stencil stencil = stencil_in((size, size, INFINITY), STEP)
        self.clear_rates()
        if not self.is_weighed(r):
            return 0
        for move, weight in points_of(stencil):
            run.size = size + move
            self.add_point(weight, run.leg)
        run.size = size
        return 0

    cdef int by_correlations(self, Buffer correlations, Buffer attenuations) except -1:
        """Differentiate by a variable that moves the runs' correlations, and their attenuations,
        at these rates."""
        cdef double fastest = 0.0
        cdef Py_ssize_t k
        self.clear_rates()
        for k in range(self.case, self.pair_count * self.count, self.count):
            fastest += fabs(correlations.data[k]) + fabs(attenuations.data[k])
        if not fastest:
            return 0
        for move, weight in points_of(stencil_in((1.0 / fastest, INFINITY, INFINITY), STEP)):
            self.move_correlations(correlations, attenuations, move)
            self.add_point(weight, EVERY_LEG)
        self.move_correlations(correlations, attenuations, 0.0)
        return 0

    cdef void move_correlations(self, Buffer rates, Buffer attenuation_rates, double move) noexcept:
        cdef Py_ssize_t pair, k
        for pair in range(self.pair_count):
            k = pair * self.count + self.case
            self.line.correlations[pair] = self.correlations.data[k]
            self.line.attenuations[pair] = self.attenuations.data[k]
            if move:
                self.line.correlations[pair] += move * rates.data[k]
                self.line.attenuations[pair] += move * attenuation_rates.data[k]

    cdef int by_carry(self) except -1:
        self.clear_rates()
        for move, weight in points_of(stencil_in((1.0, INFINITY, INFINITY), STEP)):
            self.add_point(weight, EVERY_LEG, 0.0, move)
        return 0

    cdef int by_time(self) except -1:
        """Differentiate by the time that is left to every fixing after today and to every quote.
        It moves only down, which is the side that lies ahead. The times that are found grow at the
        rate 1 besides. This leaves the clocks moved, and so comes last."""
        cdef Py_ssize_t r
        cdef double size
        self.clear_rates()
        if not self.line.size:
            return 0
        size = round_time(self.line.times[0])
        for lag, weight in points_of(stencil_in((size, size, 0.0), LAG_STEP)):
            aged = [(<Clock>clock).moved(AGE, lag) for clock in self.clocks.owners]
            for r in range(self.line.run_count):
                self.line.runs[r].clock = <void*>aged[r]
                read_clock(&self.line, &self.line.runs[r], lag)
            self.add_point(weight, EVERY_LEG, lag)
        return 0

    cdef int store(self, Buffer out, Py_ssize_t variable, double factor=1.0) except -1:
        cdef Py_ssize_t k, width = self.places.count
        cdef Py_ssize_t start = (variable * self.count + self.case) * width
        if not 0 <= start <= out.size - width:
            raise IndexError("a variable's place is beyond the result")
        for k in range(width):
            out.data[start + k] = factor * self.rates[k]
        return 0

    cdef int store_bumps(self, Buffer out, Py_ssize_t r, list bumps) except -1:
        cdef Clock clock = <Clock>self.line.runs[r].clock
        cdef Py_ssize_t place, latest_slice = -1
        cdef double factor
        cdef Bump bump
        for bump, variables in bumps:
            if bump.kind != BY_QUOTE:
                factor, latest_slice = 1.0, -1
                self.by_bump(r, bump)
            elif clock.source.feels(bump, clock.earliest, clock.latest):
                place = clock.source.slice_of_quote(bump)
                factor = clock.source.widening_by_quote(bump)
                if place != latest_slice:
                    self.by_slice(r, place)
                latest_slice = place
            else:
                continue
            for variable in variables:
                self.store(out, variable, factor)
        return 0


cdef inline tuple points_of(Stencil stencil):
    """A stencil's two moves, each with its weight."""
    return (stencil.move1, stencil.first), (stencil.move2, stencil.second)


def observe_derivatives(
    list legs not None, tuple run_counts not None, tuple has_one_law not None,
    tuple schedules not None, tuple cases not None, Py_ssize_t count, bumps_at, dict prices,
    dict directions, carry, time,
):
    """The derivatives of what `observe` finds, as a table for each of `count` variables. For the
    scales and the growths they are those of the logarithm.

    Each of the other arguments gives some variables' places. `bumps_at(run, case)` lists the bumps
    of a run's marginal, each with its places. `prices` has the run whose price is at each place,
    and `directions` the rates at which a variable moves the correlations and the attenuations.
    `carry` and `time` are places, or None.
    """
    cdef Differentiator observer = Differentiator(legs, run_counts, has_one_law, schedules, cases)
    result = numpy.zeros((count, observer.count, observer.places.count))
    cdef Buffer out = Buffer(result, writable=True)
    cdef Py_ssize_t case, r, size = observer.pair_count * observer.count
    cdef list moves = [
        (place, Buffer(first, size), Buffer(second, size))
        for place, (first, second) in directions.items()
    ]
    observer.make_more_room()
    for case in range(observer.count):
        observer.select(case)
        # Legs that fix together, and once, are observed alike whatever their own clocks.
        feels_clocks = observer.line.size > 1 or any(has_one_law)
        for r in range(observer.line.run_count):
            if observer.is_weighed(r) or (feels_clocks and observer.line.runs[r].end):
                observer.store_bumps(out, r, bumps_at(r, case))
        for place, r in prices.items():
            observer.by_price(r)
            observer.store(out, place)
        for place, correlations, attenuations in moves:
            observer.by_correlations(correlations, attenuations)
            observer.store(out, place)
        if carry is not None:
            observer.by_carry()
            observer.store(out, carry)
        if time is not None:
            observer.by_time()
            observer.store(out, time)
        give_way()
    return result
