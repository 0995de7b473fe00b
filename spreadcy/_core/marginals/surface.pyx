# A surface: slices at its quoted expiries, and how they are joined in time.
#
# The law at a time is a mixture of the two nearest slices, each stretched to the at-the-money
# variance that the term structure gives.

# A future trades for some days after its options expire. It then has the shared smile of this
# moment, about a second from now.
cdef double LEAST_EXPIRY = 3e-8


# The law at one time: `count` slices from number `first`. With no smile there are none.
cdef struct Blend:
    double deviation  # at the money
    Py_ssize_t first
    Py_ssize_t count
    double[2] shares


# A small change to the quotes, which is felt to first order, and so needs no new fit.
cdef struct Nudge:
    Py_ssize_t direction  # as for a `Tangent`, but a quote's place is among all of the surface's
    double move  # of the vols or, if they grow IN_PROPORTION, of the time left to every quote


@cython.no_gc
@cython.final
cdef class SurfaceSource:
    """A surface's quotes, with a slice for each expiry that is fitted when it is first needed.
    The quotes are sorted by expiry and then by strike: those of slice i begin at `starts[i]`,
    and `places` has each one's position in the user's list."""

    cdef Buffer expiries, starts, distances, places, vols
    cdef readonly bint linear, is_flat
    cdef double decay
    cdef list slices
    # If it is not NaN, this is one futures contract, whose only quoted smile is the one then.
    cdef double own_expiry
    cdef Nudge nudge
    cdef list own_quotes  # their places here, in the order given
    cdef TermStructure whole

    def __init__(self, expiries, starts, distances, places, vols, bint linear, double decay):
        self.expiries, self.distances = Buffer(expiries), Buffer(distances)
        self.starts = Buffer(starts, self.expiries.size + 1)
        self.places = Buffer(places, self.distances.size)
        self.vols = Buffer(vols, self.distances.size)
        self.linear, self.is_flat = linear, self.expiries.size == self.distances.size
        self.decay, self.slices = decay, [None] * self.expiries.size
        self.own_expiry, self.nudge = NAN, Nudge(NO_DIRECTION, 0.0)

    cdef SurfaceSource twin(self):
        cdef SurfaceSource twin = <SurfaceSource>blank(SurfaceSource)
        twin.expiries, twin.starts, twin.distances = self.expiries, self.starts, self.distances
        twin.places, twin.vols, twin.slices = self.places, self.vols, self.slices
        twin.linear, twin.is_flat, twin.decay = self.linear, self.is_flat, self.decay
        twin.own_expiry, twin.nudge = self.own_expiry, self.nudge
        return twin

    def of_contract(self, double expiry):
        cdef SurfaceSource twin = self.twin()
        twin.own_expiry = fmax(expiry, LEAST_EXPIRY)
        return twin

    cdef SurfaceSource nudged(self, Bump bump, double move):
        """The surface with one of its variables moved a little, to first order."""
        if bump is None or bump.kind == BY_TIME:
            return self
        cdef SurfaceSource twin = self.twin()
        twin.nudge = Nudge(self.direction_of(bump), move)
        # Once a contract's options have expired, no moment brings them back.
        twin.own_expiry += twin.time_added() if self.own_expiry > LEAST_EXPIRY else 0.0
        return twin

    cdef inline bint is_contract(self) noexcept:
        return self.own_expiry == self.own_expiry

    cdef inline double time_added(self) noexcept:
        return self.nudge.move if self.nudge.direction == IN_PROPORTION else 0.0

    cdef inline double expiry(self, Py_ssize_t i) noexcept:
        return self.expiries.data[i] + self.time_added()

    cdef inline Py_ssize_t start(self, Py_ssize_t i) noexcept:
        return <Py_ssize_t>self.starts.data[i]

    cdef Py_ssize_t count_before(self, double time) noexcept:
        cdef Py_ssize_t low = 0, high = self.expiries.size, middle
        while low < high:
            middle = (low + high) // 2
            if self.expiry(middle) < time:
                low = middle + 1
            else:
                high = middle
        return low

    cdef Blend shares_at(self, double time) noexcept:
        """Which quoted slices the surface mixes at a time, and in what shares. The result's
        `deviation` is left unset."""
        time = self.own_expiry if self.is_contract() else time
        cdef Py_ssize_t at = self.count_before(time), last = self.expiries.size - 1
        cdef Blend blend
        blend.first, blend.count, blend.shares[0], blend.shares[1] = min(at, last), 1, 1.0, 0.0
        if 0 < at <= last and time < self.expiry(at):
            blend.shares[1] = (time - self.expiry(at - 1)) / (self.expiry(at) - self.expiry(at - 1))
            blend.first, blend.count, blend.shares[0] = at - 1, 2, 1.0 - blend.shares[1]
        return blend

    cdef Blend blend_at(self, double time) except *:
        cdef Blend blend = self.shares_at(time)
        blend.deviation = sqrt(self.term_structure(time, time).variance(time))
        blend.count = 0 if self.is_flat else blend.count
        return blend

    cdef Py_ssize_t end_at(self, double time) noexcept:
        """One more than the number of the last slice that bears on a time."""
        cdef Blend blend = self.shares_at(time)
        return blend.first + blend.count

    cdef bytes quotes_of(self, Py_ssize_t i):
        cdef Py_ssize_t start = self.start(i)
        return packed_quotes(
            self.start(i + 1) - start, self.distances.data + start, self.vols.data + start,
            sqrt(self.expiries.data[i]), self.linear,
        )

    cpdef Slice slice(self, Py_ssize_t i):
        if self.slices[i] is None:
            try:
                self.slices[i] = slice_of(self.quotes_of(i))
            except AccuracyError as error:
                raise InputError(f"Surface at expiry {self.expiries.data[i]:g}: {error}") from None
        return <Slice>self.slices[i]

    cdef double least_vol(self, Py_ssize_t first, Py_ssize_t end) noexcept:
        """The lowest quoted vol in the slices from `first` up to `end`."""
        cdef double least = INFINITY
        cdef Py_ssize_t k
        for k in range(self.start(first), self.start(end)):
            least = fmin(least, self.vols.data[k])
        return least

    cdef Nudge nudge_of(self, Py_ssize_t i) noexcept:
        """How the surface's small move, from `nudged`, reaches slice i: which of its quotes
        move, and by what share of their size."""
        cdef Py_ssize_t direction = self.nudge.direction
        cdef double move = self.nudge.move
        if direction == IN_PARALLEL:
            return Nudge(direction, move / self.least_vol(i, i + 1))
        if direction == IN_PROPORTION:
            return Nudge(direction, expm1(0.5 * log1p(move / self.expiries.data[i])))
        if self.start(i) <= direction < self.start(i + 1):
            return Nudge(direction - self.start(i), move / self.vols.data[direction])
        return Nudge(NO_DIRECTION, 0.0)

    cdef TermStructure term_structure(
        self, double earliest, double latest, Py_ssize_t wider=-1, double widening=0.0
    ):
        """The at-the-money variance between two times, from the slices that bear on them. The
        deviation of the slice number `wider` is raised by the share `widening`."""
        cdef Py_ssize_t i, first = self.shares_at(earliest).first, n = self.end_at(latest) - first
        cdef TermStructure structure = term_structure_with_room(n, self.decay)
        cdef double deviation
        cdef Nudge nudge
        for i in range(n):
            deviation, nudge = self.slice(first + i).at_the_money, self.nudge_of(first + i)
            if nudge.move:
                deviation += nudge.move * (
                    tangent_of(self.slice(first + i), nudge.direction).at_the_money
                )
            if first + i == wider:
                deviation += widening * deviation
            structure.expiries[i] = self.expiry(first + i)
            structure.expiries[n + i] = deviation * deviation
        if self.is_contract():
            structure.expiries[1] = structure.variance(self.own_expiry)
            structure.count, structure.expiries[0] = 1, self.own_expiry
        return structure

    cpdef double vol_at(self, double time) except -1:
        """The at-the-money vol to a time."""
        if self.whole is None:
            self.whole = self.term_structure(0.0, INFINITY)
        return self.whole.vol(time)

    def span_of(self, double time):
        """The quoted expiries on either side of a time. One that is quoted ends the span before
        it."""
        if time <= self.own_expiry:
            return 0.0, self.own_expiry
        if self.is_contract():
            return self.own_expiry, INFINITY
        cdef Py_ssize_t at = self.count_before(time)
        return self.expiry(at - 1) if at else 0.0, (
            self.expiry(at) if at < self.expiries.size else INFINITY
        )

    cdef Py_ssize_t quote_count(self) noexcept:
        return self.start(self.end_at(INFINITY)) - self.start(self.shares_at(0.0).first)

    cdef list quotes(self):
        cdef Py_ssize_t k, first = self.shares_at(0.0).first, end = self.end_at(INFINITY)
        if self.own_quotes is None:
            pairs = [(self.places.data[k], k) for k in range(self.start(first), self.start(end))]
            self.own_quotes = [place for _, place in sorted(pairs)]
        return self.own_quotes

    @property
    def own_places(self):
        """The positions, in the user's list of quotes, of those that bear on this leg."""
        return [<Py_ssize_t>self.places.data[<Py_ssize_t>k] for k in self.quotes()]

    def place_of(self, Py_ssize_t given):
        """The number among `own_places` of the quote that was given at this place."""
        return self.own_places.index(given) if self.is_contract() else given

    cdef Py_ssize_t direction_of(self, Bump bump) except? -1:
        if bump.kind != BY_QUOTE:
            return IN_PARALLEL if bump.kind == BY_ALL_QUOTES else IN_PROPORTION
        cdef list quotes = self.quotes()
        return quotes[bump.place] if bump.place < len(quotes) else NO_DIRECTION

    cdef Py_ssize_t slice_of_quote(self, Bump bump) except -1:
        """The number of the slice that holds the quote which a bump moves."""
        cdef Py_ssize_t i = self.shares_at(0.0).first, quote = self.direction_of(bump)
        while self.start(i + 1) <= quote:
            i += 1
        return i

    cdef double widening_by_quote(self, Bump bump) except? -1:
        """The derivative, by a quote, of the logarithm of its slice's at-the-money deviation."""
        cdef Py_ssize_t i = self.slice_of_quote(bump), quote = self.direction_of(bump)
        cdef double rise = tangent_of(self.slice(i), quote - self.start(i)).at_the_money
        return rise / (self.slice(i).at_the_money * self.vols.data[quote])

    cdef bint feels(self, Bump bump, double earliest, double latest) except -1:
        """Whether a variable bears on the laws between two times."""
        if bump is None or bump.kind != BY_QUOTE:
            return True
        cdef Py_ssize_t first = self.shares_at(earliest).first, end = self.end_at(latest)
        return self.start(first) <= self.direction_of(bump) < self.start(end)

    cpdef tuple room(self, Bump bump, double time):
        """The size of a surface's variable, and how far a difference may move it down and up
        while the law at `time` stays smooth."""
        if bump.kind == BY_TIME:
            start, end = self.span_of(time)
            return time, time - start, end - time
        cdef Py_ssize_t direction = self.direction_of(bump)
        cdef double size = self.vols.data[max(direction, 0)], soonest = fmin(time, self.expiry(0))
        if direction == IN_PROPORTION:
            soonest = fmin(soonest, self.own_expiry) if self.own_expiry > LEAST_EXPIRY else soonest
            return round_time(time), soonest, INFINITY
        if direction == IN_PARALLEL:
            size = self.least_vol(self.shares_at(0.0).first, self.end_at(INFINITY))
        return size, size, INFINITY
