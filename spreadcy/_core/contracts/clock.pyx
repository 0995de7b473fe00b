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
    cdef TermStructure quoted  # of a surface
    cdef Bump bump  # the variable of a surface that is moved, or None
    cdef Cumulants cgf  # of a leg that has a cumulant function
    cdef double vol  # of a lognormal or a Normal leg
    cdef double lift  # added to the vol at every time, as a vega does
    cdef double periods_per_year  # of a GARCH leg, and else 0
    cdef double[2] knots, knot_variances  # the two that were used last
    cdef double target

    cdef int select(self, Py_ssize_t row) except -1 nogil:
        """Load the parameters of one row, for a leg that has arrays. A surface is loaded by
        `read`."""
        if self.leg.is_surface:
            return 0
        if self.leg.lognormal or self.leg.linear:
            self.vol = value_at(self.leg.values.columns, row)
            return 0
        with gil:
            if self.cgf is None or self.leg.values.arrays is not None:
                self.cgf = <Cumulants>blank(Cumulants)
                self.cgf.packed = self.leg.parameters(row)
                self.knots[0] = self.knots[1] = -1.0
                if isinstance(self.leg.source, str):
                    self.cgf = cumulants_of(self.leg.source, self.cgf.packed, 1.0)
                    self.periods_per_year = self.cgf.cost if self.cgf.kernel.cost != NULL else 0.0
        return 0

    cdef int read(self, Py_ssize_t row, double earliest, double latest, double move) except -1:
        """Load a surface's at-the-money variances between two times, with its `bump` moved by
        `move`."""
        cdef SurfaceSource source = self.leg.surface_at(row).nudged(self.bump, move)
        self.quoted = source.term_structure(earliest, latest)
        return 0

    cdef double variance(self, double time) except? -1 nogil:
        cdef double variance
        if self.leg.is_surface:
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


cdef Clock clock_of(Leg leg, Bump bump=None):
    cdef Clock clock = <Clock>blank(Clock)
    clock.leg, clock.bump = leg, bump
    return clock
