# How a surface's law moves with its quotes and with time.
#
# A cause moves each slice along a `Tangent`, and moves the variance that the slice is stretched to.
# Where the law is a stretch of one quoted table, the first part is a table that all times share,
# and the second only carries each outcome along. Any other law has a table of its own.


cdef LawMotions quoted_motions(Slice own, tuple directions):
    """How a slice's law at its own expiry moves in each of these directions."""
    cdef tuple key = (own.quotes, directions)
    cdef LawMotions motions = <LawMotions>SLICE_SLOPES.find(key)
    if motions is not None:
        return motions
    cdef Stretch stretch = stretch_to(own, own.at_the_money)
    cdef MixtureSlopes mixture = MixtureSlopes(packed_kernels([stretch], &ONE))
    cdef StretchMotion motion = StretchMotion(NULL, 1.0, 0.0, 0.0, 0.0)
    cdef Tangent tangent
    motions = still_motions(quoted_law(own), len(directions))
    for direction in directions:
        tangent = tangent_of(own, direction)
        motion.tangent = tangent.kernels
        mixture.set_part(0, stretch, 1.0, &motion)
        motions.gain[mixture.lanes], motions.column[mixture.lanes] = 1.0, mixture.lanes
        mixture.lanes += 1
    motions.tabulate_mixture(mixture)
    motions.check()
    SLICE_SLOPES.keep(key, motions)
    return motions


@cython.no_gc
@cython.final
cdef class SurfaceMotions:
    """Fills the lanes of `motions` that are for a surface's own variables."""

    cdef LawMotions motions
    cdef SurfaceSource source
    cdef double expiry
    cdef Blend blend
    cdef list stretches
    cdef StretchGradient* gradients  # of each
    cdef MixtureSlopes mixture  # if the law has a table of its own
    cdef list directions  # or else those of the shared table's columns

    def __init__(self, LawMotions motions, SurfaceSource source, double expiry, bint may_share):
        cdef Py_ssize_t i
        self.motions, self.source, self.expiry = motions, source, expiry
        self.blend, self.directions = source.blend_at(expiry), []
        self.stretches = stretches_of(source, self.blend)
        if motions.law.normal:
            return
        self.gradients = <StretchGradient*>allocate(self.blend.count * sizeof(StretchGradient))
        for i in range(self.blend.count):
            fill_gradient(self.stretches[i], &self.gradients[i])
        if motions.law.lender is None or not may_share:
            self.mixture = MixtureSlopes(packed_kernels(self.stretches, self.blend.shares))

    def __dealloc__(self):
        free(self.gradients)

    cdef bint add(self, int lane, mover, bint moves_time) except -1:
        """False if the lane is unsound, as when the stencil's points have other slices."""
        cdef tuple room = self.source.room(mover, self.expiry)
        cdef Stencil stencil = stencil_per_size(room)
        cdef SurfaceSource first = self.source.nudged(mover, stencil.move1)
        cdef SurfaceSource second = self.source.nudged(mover, stencil.move2)
        cdef Blend here = self.blend, one = first.blend_at(self.expiry + moves_time * stencil.move1)
        cdef Blend two = second.blend_at(self.expiry + moves_time * stencil.move2)
        cdef double widening = stencil_slope(stencil, here.deviation, one.deviation, two.deviation)
        cdef StretchMotion motion
        cdef Stretch stretch
        cdef Tangent tangent
        cdef Nudge nudge
        cdef Py_ssize_t i, start = 0
        self.motions.sizes[lane] = room[0]
        if here.count and not (
            one.first == two.first == here.first and one.count == two.count == here.count
        ):
            return False
        if self.motions.law.normal:
            self.motions.widen(lane, widening)
            return here.count == 0 or (here.count == 1 and self.source.slice(here.first).count == 1)
        if not (self.source.linear or NARROWEST_SOLVED <= here.deviation <= WIDEST_SOLVED):
            return False
        for i, stretch in enumerate(self.stretches):
            nudge = first.nudge_of(here.first + i)
            tangent = tangent_of(stretch.own, nudge.direction) if nudge.move else None
            motion.tangent = NULL if tangent is None else tangent.kernels
            motion.along = stencil_slope(
                stencil, 0.0, nudge.move, second.nudge_of(here.first + i).move
            )
            motion.share = stencil_slope(stencil, here.shares[i], one.shares[i], two.shares[i])
            self.follow(&self.gradients[i], widening, &motion)
            if self.mixture is None:
                self.carry(lane, stretch.factor, nudge.direction, &motion)
                return True
            self.mixture.set_part(start, stretch, here.shares[i], &motion)
            start += stretch.own.count
        self.motions.gain[lane], self.motions.column[lane] = 1.0, self.mixture.lanes
        self.mixture.lanes += 1
        return True

    cdef void follow(
        self, const StretchGradient* gradient, double widening, StretchMotion* motion
    ) noexcept:
        """The factor and the shift that keep the at-the-money call and the forward right."""
        cdef double call = widening * exp(log_vega(0.0, self.blend.deviation, self.source.linear))
        cdef Py_ssize_t n = gradient.size if motion.along else 0
        call -= motion.along * dot(n, gradient.call, motion.tangent)
        motion.factor = call / gradient.call_by_factor
        motion.shift = motion.factor * gradient.shift_by_factor + motion.along * dot(
            n, gradient.shift, motion.tangent
        )

    cdef int carry(
        self, int lane, double factor, Py_ssize_t direction, const StretchMotion* motion
    ) except -1:
        cdef LawMotions motions = self.motions
        motions.stretching[lane] = motion.factor / factor
        motions.drifting[lane] = motion.factor * motions.law.lender.centre - motion.shift
        if motion.along:
            motions.gain[lane], motions.column[lane] = motion.along, len(self.directions)
            self.directions.append(direction)
        return 0

    cdef int finish(self) except -1:
        cdef LawMotions motions = self.motions, quoted
        cdef int lane
        if self.mixture is not None and self.mixture.lanes:
            motions.tabulate_mixture(self.mixture)
            motions.check()
        elif self.directions:
            quoted = quoted_motions(self.source.slice(self.blend.first), tuple(self.directions))
            motions.lender, motions.rows, motions.stride = quoted, quoted.rows, quoted.stride
            for lane in range(motions.count):
                if motions.gain[lane] and not quoted.sound[motions.column[lane]]:
                    motions.sound[lane], motions.gain[lane] = False, 0.0
        return 0
