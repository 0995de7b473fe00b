# A leg's variance clock: V(t), its total variance near the money up to the time t.
#
# For a surface, V is the at-the-money variance, and for a Normal leg the variance of the price. For
# any other it is -8 log E[sqrt(S / F)], which is sigma^2 t for a lognormal. Unlike the variance of
# S, that moment always exists, and no far tail can dominate it.

# Added to V for each year, so that a leg with no variance has the limit of one with little.
cdef double LEAST_VARIANCE_RATE = 1e-60
# A GARCH cumulant costs one step for each period. So V is taken only at whole periods, of which at
# most this many lie in each doubling of the time, and is linear between them. The work for a long
# average is then in proportion to its length.
cdef double KNOTS_PER_DOUBLING = 16.0


@cython.no_gc
@cython.final
cdef class Clock(Equation):
    """A leg's total variance V(t). As an `Equation`, its root is the time at which V equals
    `target`."""

    cdef Leg leg
    cdef Py_ssize_t row  # in the leg's arrays
    cdef bint linear
    cdef double shift
    cdef SurfaceSource source  # of a surface, which is read between the next two times
    cdef double earliest, latest
    cdef TermStructure quoted
    cdef bint may_fall  # as only a surface's of several expiries can
    cdef Cumulants cgf  # of a leg that has a cumulant function
    cdef double vol  # of a lognormal or a Normal leg
    cdef double lift  # added to the vol at every time, as a vega does
    cdef double periods_per_year  # of a GARCH leg, and else 0
    cdef double[2] knots, knot_variances  # the two that were used last
    cdef double target

    cdef Clock twin(self):
        return clock_of(self.leg, self.row, self.earliest, self.latest)

    cdef Clock raised(self, double lift):
        """The clock with `lift` added to its vol at every time."""
        cdef Clock clock = self.twin()
        clock.lift = lift
        return clock

    cdef Clock with_slice_wider(self, Py_ssize_t place, double share):
        """A surface's clock, with one slice's at-the-money deviation raised by a share."""
        cdef Clock clock = self.twin()
        clock.quoted = self.source.term_structure(self.earliest, self.latest, place, share)
        return clock

    cdef Clock moved(self, Bump bump, double move):
        """The clock with one of its leg's variables moved. Only a surface has an age. Its quotes
        are not fitted again, so the move must be small."""
        cdef Clock clock
        if self.source is not None and is_own_variable(self.leg, bump):
            clock = self.twin()
            clock.quoted = self.source.nudged(bump, move).term_structure(self.earliest, self.latest)
            return clock
        if bump.kind == BY_AGE:
            return self
        return clock_of(self.leg.at_row(self.row).moved(bump, move), 0, self.earliest, self.latest)

    cdef object room_for(self, Bump bump):
        return self.source.room(bump, self.latest) if is_own_variable(self.leg, bump) else bump.room

    cdef double variance(self, double time) except? -1 nogil:
        cdef double variance
        if self.quoted is not None:
            variance = self.quoted.variance(time)
        elif self.cgf is None:
            variance = self.vol * self.vol * time
        elif self.periods_per_year:
            variance = self.between_knots(time * self.periods_per_year)
        else:
            variance = self.from_cumulants(time)
        return self.lifted(variance + LEAST_VARIANCE_RATE * time, time)

    cdef inline double lifted(self, double variance, double time) noexcept nogil:
        return (sqrt(variance) + self.lift * sqrt(time)) ** 2 if self.lift else variance

    cdef double excess(self, double time) except? -1 nogil:
        return self.variance(time) - self.target

    cdef double from_cumulants(self, double time) except? -1 nogil:
        # Each point is taken twice, as one vector of four is quicker than two single points.
        cdef double[4] p = [0.5, 1.0, 0.5, 1.0], u = [0.0, 0.0, 0.0, 0.0], re, im
        self.turn_to(time)
        self.cgf.evaluate(4, p, u, re, im)
        return fabs(4.0 * re[1] - 8.0 * re[0])  # only rounding could make it negative

    cdef double jump_share(self, double time, double variance) except? -1 nogil:
        """Estimate the share of the variance at a time that is due to rare, large moves. Such
        moves hardly damp the characteristic function at one over the deviation, where a normal
        law's is exp(-1/2)."""
        cdef double p = 0.0, u = 1.0 / sqrt(variance), re, im
        if self.cgf is None or variance < 1e-20:
            return 0.0
        self.turn_to(time)
        self.cgf.evaluate(1, &p, &u, &re, &im)
        return 1.0 + 2.0 * re

    cdef inline int turn_to(self, double time) except -1 nogil:
        if self.cgf.kernel.cumulants == NULL:  # a user's function is bound to one time
            with gil:
                self.cgf = cumulants_of(self.leg.source, self.cgf.packed, time)
        self.cgf.expiry = time
        return 0

    cdef double between_knots(self, double periods) except? -1 nogil:
        cdef double step = 1.0, low, at_low
        while 2.0 * KNOTS_PER_DOUBLING * step <= periods:
            step *= 2.0
        low = step * floor(periods / step)
        if low != self.knots[0]:
            at_low = self.knot_variances[1]
            if low != self.knots[1]:
                at_low = self.from_cumulants(low / self.periods_per_year)
            self.knots[0], self.knots[1], self.knot_variances[0] = low, low + step, at_low
            self.knot_variances[1] = self.from_cumulants((low + step) / self.periods_per_year)
        at_low = self.knot_variances[0]
        return at_low + (periods - low) / step * (self.knot_variances[1] - at_low)


cdef Clock stopped_clock(Leg leg, Py_ssize_t row):
    """A clock with no variance, for a leg that has no fixing after today."""
    cdef Clock clock = <Clock>blank(Clock)
    clock.linear, clock.shift = leg.linear, value_at(leg.shifts(), row)
    clock.leg, clock.row = (leg.at_row(row), 0) if leg.is_stack else (leg, row)
    return clock


cdef Clock clock_of(Leg whole, Py_ssize_t row, double earliest, double latest):
    """The clock of one row of a leg, which will be read between two times."""
    cdef Clock clock = stopped_clock(whole, row)
    cdef Leg leg = clock.leg
    clock.earliest, clock.latest = earliest, latest
    if leg.is_surface:
        clock.source = leg.surface_at(0)
        clock.quoted = clock.source.term_structure(earliest, latest)
        clock.may_fall = clock.quoted.count > 1
    elif leg.lognormal or leg.linear:
        clock.vol = leg.vol_at(clock.row, 0.0)
    elif isinstance(leg.source, str):
        clock.cgf = cumulants_of(leg.source, leg.parameters(clock.row), 1.0)
        clock.periods_per_year = clock.cgf.cost if clock.cgf.kernel.cost != NULL else 0.0
        clock.knots[0] = clock.knots[1] = -1.0
    else:  # a user's function, which `turn_to` binds to each time
        clock.cgf = <Cumulants>blank(Cumulants)
        clock.cgf.packed = leg.parameters(clock.row)
    return clock
