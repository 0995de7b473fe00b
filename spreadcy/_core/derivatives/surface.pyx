# How a surface's law moves with its quotes and with time.
#
# A variable moves each slice along a `Tangent`, and moves the variance that the slice is stretched
# to. Where the law is a stretch of one quoted table, the first part is a table that all times
# share, and the second only carries each outcome along. Any other law has a table of its own.


cdef LawDerivatives quoted_derivatives(Slice own, tuple directions):
    """The derivatives of a slice's law at its own expiry, one for each of `directions`. A
    direction moves one quote, or all of them."""
    cdef tuple key = (own.quotes, directions)
    cdef LawDerivatives table = <LawDerivatives>SLICE_DERIVATIVES.find(key)
    if table is not None:
        return table
    cdef Stretch stretch = stretch_to(own, own.at_the_money)
    cdef MixtureDerivatives mixture = MixtureDerivatives(packed_kernels([stretch], &ONE))
    cdef StretchRates rates = StretchRates(NULL, 1.0, 0.0, 0.0, 0.0)
    cdef Tangent tangent
    table = zero_derivatives(quoted_law(own), len(directions))
    for direction in directions:
        tangent = tangent_of(own, direction)
        rates.tangent = tangent.kernels
        mixture.set_part(0, stretch, 1.0, &rates)
        table.gain[mixture.lanes], table.column[mixture.lanes] = 1.0, mixture.lanes
        mixture.lanes += 1
    table.tabulate_mixture(mixture)
    SLICE_DERIVATIVES.keep(key, table)
    return table


@cython.no_gc
@cython.final
cdef class SurfaceDerivatives:
    """Fills a table of a law's derivatives with those by a surface's quotes and by time."""

    cdef LawDerivatives table
    cdef SurfaceSource source
    cdef double expiry
    cdef Blend blend
    cdef list stretches
    cdef StretchGradient* gradients  # of each
    cdef MixtureDerivatives mixture  # if the law has a table of its own
    cdef list directions  # or else those of the shared table's columns

    def __init__(self, LawDerivatives table, SurfaceSource source, double expiry, bint may_share):
        cdef Py_ssize_t i
        self.table, self.source, self.expiry = table, source, expiry
        self.blend, self.directions = source.blend_at(expiry), []
        self.stretches = stretches_of(source, self.blend)
        if table.law.normal:
            return
        self.gradients = <StretchGradient*>allocate(self.blend.count * sizeof(StretchGradient))
        for i in range(self.blend.count):
            fill_gradient(self.stretches[i], &self.gradients[i])
        if table.law.lender is None or not may_share:
            self.mixture = MixtureDerivatives(packed_kernels(self.stretches, self.blend.shares))

    def __dealloc__(self):
        free(self.gradients)

    cdef bint add(self, int lane, Bump bump) except -1:
        """Store the law's derivative by a quote or by time. Return false if it is unsound, as
        when a step crosses a quoted expiry."""
        cdef bint moves_time = bump.moves_time
        cdef tuple room = self.source.room(bump, self.expiry)
        cdef Stencil stencil = stencil_per_size(room)
        cdef SurfaceSource first = self.source.nudged(bump, stencil.move1)
        cdef SurfaceSource second = self.source.nudged(bump, stencil.move2)
        cdef Blend here = self.blend, one = first.blend_at(self.expiry + moves_time * stencil.move1)
        cdef Blend two = second.blend_at(self.expiry + moves_time * stencil.move2)
        cdef double widening = difference(stencil, here.deviation, one.deviation, two.deviation)
        cdef StretchRates rates
        cdef Stretch stretch
        cdef Tangent tangent
        cdef Nudge nudge
        cdef Py_ssize_t i, start = 0
        self.table.sizes[lane] = room[0]
        if here.count and not (
            one.first == two.first == here.first and one.count == two.count == here.count
        ):
            return False
        if self.table.law.normal:
            self.table.widen(lane, widening)
            return here.count == 0 or (here.count == 1 and self.source.slice(here.first).count == 1)
        if not (self.source.linear or NARROWEST_SOLVED <= here.deviation <= WIDEST_SOLVED):
            return False
        for i, stretch in enumerate(self.stretches):
            nudge = first.nudge_of(here.first + i)
            tangent = tangent_of(stretch.own, nudge.direction) if nudge.move else None
            rates.tangent = NULL if tangent is None else tangent.kernels
            rates.along = difference(
                stencil, 0.0, nudge.move, second.nudge_of(here.first + i).move
            )
            rates.share = difference(stencil, here.shares[i], one.shares[i], two.shares[i])
            self.follow(&self.gradients[i], widening, &rates)
            if self.mixture is None:
                self.carry(lane, stretch.factor, nudge.direction, &rates)
                return True
            self.mixture.set_part(start, stretch, here.shares[i], &rates)
            start += stretch.own.count
        self.table.gain[lane], self.table.column[lane] = 1.0, self.mixture.lanes
        self.mixture.lanes += 1
        return True

    cdef void follow(
        self, const StretchGradient* gradient, double widening, StretchRates* rates
    ) noexcept:
        """Find how fast a stretched slice's factor and shift must change, so that its mean stays
        at the forward while its at-the-money deviation grows at the rate `widening`."""
        cdef double call = widening * exp(log_vega(0.0, self.blend.deviation, self.source.linear))
        cdef Py_ssize_t n = gradient.size if rates.along else 0
        call -= rates.along * dot(n, gradient.call, rates.tangent)
        rates.factor = call / gradient.call_by_factor
        rates.shift = rates.factor * gradient.shift_by_factor + rates.along * dot(
            n, gradient.shift, rates.tangent
        )

    cdef int carry(
        self, int lane, double factor, Py_ssize_t direction, const StretchRates* rates
    ) except -1:
        cdef LawDerivatives table = self.table
        table.stretching[lane] = rates.factor / factor
        table.drifting[lane] = rates.factor * table.law.lender.centre - rates.shift
        if rates.along:
            table.gain[lane], table.column[lane] = rates.along, len(self.directions)
            self.directions.append(direction)
        return 0

    cdef int finish(self) except -1:
        cdef LawDerivatives table = self.table, quoted
        cdef int lane
        if self.mixture is not None and self.mixture.lanes:
            table.tabulate_mixture(self.mixture)
        elif self.directions:
            quoted = quoted_derivatives(self.source.slice(self.blend.first), tuple(self.directions))
            table.lender, table.rows, table.stride = quoted, quoted.rows, quoted.stride
            table.parts = quoted.parts
            for lane in range(table.count):
                if table.gain[lane] and not quoted.sound[table.column[lane]]:
                    table.sound[lane], table.gain[lane] = False, 0.0
        return 0
