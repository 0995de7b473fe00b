# Options on the maximum. A minimum is that of the reversed legs.
#
# With G(s) the probability that every weighted leg is below s, the put is the integral of G up to
# the strike, the call that of 1 - G beyond it, and a digital is G itself.

cdef double PROBABILITY_ROUNDING = 2e-14  # of G, which a long range of s magnifies


@cython.no_gc
@cython.final
cdef class PairBelow(Integrand):
    """The integrand of a best-of or a worst-of option: the probability that the second and third
    weighted legs are both below `level`, as a function of the first leg's normal score."""

    cdef Basket basket
    cdef double level

    cdef int fill(self, Py_ssize_t n, const double* z, double* values) except -1 nogil:
        cdef Shares u
        cdef Py_ssize_t i
        fill_normal_shares(n, z, &u)
        self.basket.both_below(n, &u, &self.level, &self.level, True, values)
        for i in range(n):
            values[i] *= bell_at(z[i])
        return 0

    cdef int fill_gaps(self, int k, Py_ssize_t n, const double* z, double* gaps) except -1 nogil:
        """Each of the basket's paths has a gap. If the pair is nearly tied, so has each part of its
        copula, which has a kink where the two legs' probabilities cross its ridge."""
        cdef double[BLOCK] second, third
        cdef Shares u, one, two
        cdef Py_ssize_t i
        cdef int part = k - self.basket.path_count()
        if part >= 0:
            fill_normal_shares(n, z, &u)
            self.basket.conditional(False, n, &u, &self.level, True, &one)
            self.basket.conditional(True, n, &u, &self.level, True, &two)
            fill_ridge_gaps(<CopulaKernel>self.basket.pair.kernels[part], n, &one, &two, gaps)
            return 0
        self.basket.follow_path(k, n, z, second, third)
        for i in range(n):
            gaps[i] = (fmax(second[i], third[i]) - self.level) / self.basket.size
        return 0

    cdef int solve(self, double level, double tol, Estimate* result) except -1 nogil:
        """Find the probability that every weighted leg is below `level`."""
        cdef double below, above, score
        self.level, result[0] = level, Estimate(0.0, 0.0)
        if self.basket.first is None:
            self.basket.both_below(1, NULL, &level, &level, True, &result.value)
            return 0
        self.basket.first.probabilities(1, &level, &below, &above)
        score = clip(normal_score(below, above), -FURTHEST_SCORE, FURTHEST_SCORE)
        if self.basket.first.reversed:
            return over_scores(self, score, FURTHEST_SCORE, tol, result)
        return over_scores(self, -FURTHEST_SCORE, score, tol, result)


@cython.no_gc
@cython.final
cdef class OverLevels(Integrand):
    cdef PairBelow inner
    cdef bint is_call
    cdef double strike, tol  # G's tolerance is this over the level's distance, plus the size

    cdef int fill(self, Py_ssize_t n, const double* s, double* values) except -1 nogil:
        cdef Estimate own
        cdef double tol
        cdef Py_ssize_t i
        if self.inner.basket.first is None:
            self.inner.basket.both_below(n, NULL, s, s, False, values)
        for i in range(0 if self.inner.basket.first is None else n):
            tol = self.tol / (fabs(s[i] - self.strike) + self.inner.basket.size)
            tol = fmax(tol, 0.5 * PROBABILITY_ROUNDING)
            self.inner.solve(s[i], tol, &own)
            self.inner.basket.record(&own, tol)
            values[i] = own.value
        for i in range(n if self.is_call else 0):
            values[i] = 1.0 - values[i]
        return 0


cdef int option_on_maximum(
    Basket basket, double strike, bint is_call, bint is_digital, double tol, Estimate* result
) except -1:
    cdef PairBelow inner = <PairBelow>blank(PairBelow)
    cdef OverLevels outer = <OverLevels>blank(OverLevels)
    cdef double[MARKS] scores = [-40.0, -MARK_SCORE, 0.0, MARK_SCORE, 40.0]
    cdef double[MOST_BREAKS] breaks
    cdef double bottom = -INFINITY, top = -INFINITY, start, end
    cdef Shares levels
    cdef WeightedLeg leg
    cdef int count = 0
    inner.basket, inner.gap_count = basket, basket.path_count()
    if is_thin(basket.pair.ridge_height):
        inner.gap_count += basket.pair.count
    if is_digital:
        with nogil:
            inner.solve(strike, OUTER_SHARE * tol, result)
        result.value = 1.0 - result.value if is_call else result.value
        return 0
    fill_normal_shares(MARKS, scores, &levels)
    for leg in (basket.first, basket.second, basket.third):
        if leg is not None:
            leg.marks_at(MARKS, levels.p, breaks + count)
            bottom = fmax(bottom, fmin(breaks[count], breaks[count + MARKS - 1]))
            top = fmax(top, fmax(breaks[count], breaks[count + MARKS - 1]))
            count += MARKS
    start, end = (fmax(strike, bottom), top) if is_call else (bottom, fmin(strike, top))
    outer.inner, outer.is_call, outer.strike = inner, is_call, clip(strike, bottom, top)
    outer.tol = INNER_SHARE * tol / (1e-3 + log1p(fmax(end - start, 0.0) / basket.size))
    with nogil:
        line_panels(
            outer, start, end, count, breaks, BREAK_CLEARANCE * basket.size, OUTER_SHARE * tol,
            result,
        )
    result.value += fmax(bottom - strike if is_call else strike - top, 0.0)
    result.error += INNER_SHARE * tol * basket.overshoot
    result.error += PROBABILITY_ROUNDING * fmax(end - start, 0.0)
    return 0
