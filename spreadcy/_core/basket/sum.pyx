# Options on a sum. Each is turned into a put, by reversing all the legs if need be.
#
# For two weighted legs with the distribution functions A and B, and the copula C, the put is
# int C(A(s), B(K - s)) ds. The integrand is continuous even where a law has an atom or a cusp.

# The trapezoid rule's nodes are even within so many deviations of the narrower leg, and then thin.
cdef double EVEN_WITHIN = 5.0


@cython.no_gc
cdef class PairIntegral(Integrand):
    """The expected payoff on a basket's last two legs, given the value of its first."""

    cdef Basket basket
    cdef Shares u
    cdef double strike
    cdef Py_ssize_t part  # of the mixture that joins the first leg to the second

    cdef void condition_on(self, double below, double above, double strike) noexcept nogil:
        """Fix the first leg's rank, and the strike that it leaves for the pair."""
        self.u.p[0], self.u.q[0], self.u.is_one, self.strike = below, above, True, strike

    cdef Py_ssize_t part_count(self) noexcept nogil:
        return 1 if self.basket.first is None else self.basket.to_second.count

    cdef double at_scores(
        self, Py_ssize_t n, const double* z, double* x, Shares* level, Shares* third
    ) noexcept nogil:
        """Follow the second leg over n of its conditional normal scores, under one `part`.

        Write its weighted values `x`, its ranks, and the third leg's ranks at the values that
        bring the sum to the strike. Return the part's weight.
        """
        cdef double[BLOCK] rest
        cdef Shares own, others
        cdef double weight = 1.0
        cdef Py_ssize_t i
        fill_normal_shares(n, z, level)
        if self.basket.first is None:
            self.basket.second.values_at(n, level.p, level.q, x)
        else:
            weight, own.is_one = self.basket.to_second.weights[self.part], False
            self.basket.to_second.invert(self.part, n, &self.u, level, own.p)
            for i in range(n):
                own.q[i] = 1.0 - own.p[i]
            self.basket.second.values_at(n, own.p, own.q, x)
            self.basket.to_second.apply(False, n, &self.u, &own, &others, self.part)
            for i in range(n if self.basket.to_second.count > 1 else 0):
                level.p[i] = clip(fma(weight, level.p[i], others.p[i]), 0.0, 1.0)
                level.q[i] = 1.0 - level.p[i]
        for i in range(n):
            rest[i] = self.strike - x[i]
        self.basket.conditional(True, n, &self.u, rest, False, third)
        return weight

    cdef int fill_gaps(self, int k, Py_ssize_t n, const double* z, double* gaps) except -1 nogil:
        cdef double[BLOCK] x
        cdef Shares level, third
        self.at_scores(n, z, x, &level, &third)
        fill_ridge_gaps(<CopulaKernel>self.basket.pair.kernels[k], n, &level, &third, gaps)
        return 0

    cdef int find_nearest_turn(self, double* nearest) except -1 nogil:
        """Of the gaps' values at their turning points, write the nearest to zero. As the first leg
        moves, this value changes sign where a short stretch of exercise opens or closes."""
        cdef double[MOST_BREAKS] scores, gaps
        cdef int i, k, found
        nearest[0] = 2.0 * SOUND_SCORE  # the most that a gap can be
        for self.part in range(self.part_count()):
            for k in range(self.gap_count):
                found = add_turns_of_gap(self, k, -SOUND_SCORE, SOUND_SCORE, scores, 0)
                self.fill_gaps(k, found, scores, gaps)
                for i in range(found):
                    nearest[0] = gaps[i] if fabs(gaps[i]) < fabs(nearest[0]) else nearest[0]
        return 0

    cdef int solve(
        self, const double* second, const double* third, double tol, Estimate* result
    ) except -1 nogil:
        """Integrate the payoff. `second` and `third` are quantiles of those legs, which place
        the nodes."""
        return 0


@cython.no_gc
@cython.final
cdef class PairPut(PairIntegral):
    cdef double centre, width  # s = centre + width sinh(t); for a width of 0, s = t

    cdef int fill(self, Py_ssize_t n, const double* t, double* values) except -1 nogil:
        cdef double[BLOCK] s, rest, length
        cdef double centre = self.centre, width = self.width, strike = self.strike
        cdef Py_ssize_t i
        for i in range(n):
            s[i], length[i] = t[i], 1.0
        for i in range(n if width else 0):
            sinh_cosh(t[i], &s[i], &length[i])
            s[i], length[i] = fma(width, s[i], centre), width * length[i]
        for i in range(n):
            rest[i] = strike - s[i]
        self.basket.both_below(n, &self.u, s, rest, False, values)
        for i in range(n):
            values[i] *= length[i]
        return 0

    cdef int solve(
        self, const double* second, const double* third, double tol, Estimate* result
    ) except -1 nogil:
        cdef double[MOST_BREAKS] breaks
        cdef double start = second[0], end = self.strike - third[0]
        cdef double one = second[3] - second[1], two = third[3] - third[1]
        cdef int k, count = 2 * MARKS
        result[0] = Estimate(0.0, 0.0)
        if not start < end:
            return 0
        # The product of two tails peaks between the legs' centres, and nearer the narrower one.
        self.centre = second[2] + (self.strike - third[2] - second[2]) / (1.0 + (two / one) ** 2)
        self.width = EVEN_WITHIN * fmin(one, two) / (2.0 * MARK_SCORE)
        if self.basket.is_smooth and fmin(one, two) > 0.05 * fmax(one, two) and line_trapezoid(
            self, arcsinh((start - self.centre) / self.width),
            arcsinh((end - self.centre) / self.width), tol, result,
        ):
            return 0
        for k in range(MARKS):
            breaks[k], breaks[MARKS + k] = second[k], self.strike - third[k]
        # A law's far peak is a step in the integrand, beside which a narrow bump could hide.
        for k in range(self.basket.second.law.far_peak_count):
            breaks[count] = self.basket.second.value(self.basket.second.law.far_peaks[k])
            count += 1
        for k in range(self.basket.third.law.far_peak_count):
            breaks[count] = self.strike - self.basket.third.value(
                self.basket.third.law.far_peaks[k]
            )
            count += 1
        if self.gap_count:
            count = self.add_turning_values(breaks, count)
        self.width = 0.0
        return line_panels(
            self, start, end, count, breaks, BREAK_CLEARANCE * self.basket.size, tol, result
        )

    cdef int add_turning_values(self, double* breaks, int count) except -1 nogil:
        """Append the second leg's values at the sum's turning points. Return the new count."""
        cdef double[MOST_BREAKS] scores
        cdef Shares level, third
        cdef int found
        for self.part in range(self.part_count()):
            found = add_turning_points(self, -SOUND_SCORE, SOUND_SCORE, scores, count) - count
            self.at_scores(found, scores + count, breaks + count, &level, &third)
            count += found
        return count


@cython.no_gc
@cython.final
cdef class PairDigital(PairIntegral):
    """The probability that a basket's last two legs sum to less than the strike, given its
    first. The integral runs over the second leg's conditional normal score, for one part of a
    mixture at a time."""

    cdef int fill(self, Py_ssize_t n, const double* z, double* values) except -1 nogil:
        cdef double[BLOCK] x
        cdef Shares level, own, third
        cdef double weight = self.at_scores(n, z, x, &level, &third)
        cdef Py_ssize_t i
        self.basket.pair.apply(False, n, &level, &third, &own)
        for i in range(n):
            values[i] = weight * bell_at(z[i]) * (
                own.q[i] if self.basket.third.reversed else own.p[i]
            )
        return 0

    cdef int solve(
        self, const double* second, const double* third, double tol, Estimate* result
    ) except -1 nogil:
        cdef Py_ssize_t parts = self.part_count()
        cdef double reach = -normal_quantile(self.basket.tail, 1.0)
        cdef Estimate own
        result[0] = Estimate(0.0, 0.0)
        for self.part in range(parts):
            over_scores(self, -reach, reach, tol / parts, &own)
            result[0] = Estimate(result.value + own.value, result.error + own.error)
        return 0


@cython.no_gc
@cython.final
cdef class OverFirstLeg(Integrand):
    """The integrand of a payoff on three legs, as a function of the first leg's normal score."""

    cdef PairIntegral inner
    cdef double strike, tol

    cdef int fill(self, Py_ssize_t n, const double* z, double* values) except -1 nogil:
        cdef double[BLOCK] x, second, third
        cdef Shares u
        cdef Estimate own
        cdef double tol
        cdef Py_ssize_t i, first = 0, count
        while first < n:
            count = min(n - first, BLOCK // MARKS)
            fill_normal_shares(count, z + first, &u)
            self.inner.basket.first.values_at(count, u.p, u.q, x)
            self.inner.basket.fill_marks(False, count, &u, second)
            self.inner.basket.fill_marks(True, count, &u, third)
            for i in range(count):
                self.inner.condition_on(u.p[i], u.q[i], self.strike - x[i])
                tol = tol_at_score(self.tol, z[first + i])
                self.inner.solve(second + MARKS * i, third + MARKS * i, tol, &own)
                self.inner.basket.record(&own, tol)
                values[first + i] = bell_at(z[first + i]) * own.value
            first += count
        return 0

    cdef int fill_gaps(self, int k, Py_ssize_t n, const double* z, double* gaps) except -1 nogil:
        """Each of the basket's paths has a gap. If the pair is nearly tied, there is one more."""
        cdef double[BLOCK] first, second, third
        cdef Shares u
        cdef Py_ssize_t i
        fill_normal_shares(n, z, &u)
        self.inner.basket.first.values_at(n, u.p, u.q, first)
        if k == self.inner.basket.path_count():
            for i in range(n):
                self.inner.condition_on(u.p[i], u.q[i], self.strike - first[i])
                self.inner.find_nearest_turn(&gaps[i])
            return 0
        self.inner.basket.follow_path(k, n, z, second, third)
        for i in range(n):
            gaps[i] = (first[i] + second[i] + third[i] - self.strike) / self.inner.basket.size
        return 0


cdef int put_on_sum(
    Basket basket, double strike, bint is_digital, double tol, Estimate* result
) except -1:
    cdef PairIntegral inner = <PairIntegral>blank(PairDigital if is_digital else PairPut)
    cdef OverFirstLeg outer = <OverFirstLeg>blank(OverFirstLeg)
    cdef double[MARKS] second, third
    cdef double offsetting, reach = -normal_quantile(basket.tail, 1.0)
    inner.basket, inner.strike = basket, strike
    # The two legs offset each other if they move together and their weights have opposite signs,
    # or if they move oppositely and their weights have the same sign.
    offsetting = 1.0 if basket.second.reversed != basket.third.reversed else -1.0
    if has_turning_ridge(basket.pair, offsetting):
        inner.gap_count = basket.pair.count
    outer.gap_count = basket.path_count() + (inner.gap_count > 0)
    outer.inner, outer.strike, outer.tol = inner, strike, INNER_SHARE * tol
    with nogil:
        if basket.first is None:
            basket.fill_marks(False, 1, NULL, second)
            basket.fill_marks(True, 1, NULL, third)
            return inner.solve(second, third, OUTER_SHARE * tol, result)
        basket.has_rough_marks = basket.is_smooth
        if basket.has_rough_marks:
            basket.second.tabulate_quantiles()
            basket.third.tabulate_quantiles()
        if is_digital or not (
            basket.is_smooth and line_trapezoid(outer, -reach, reach, OUTER_SHARE * tol, result)
        ):
            over_scores(outer, -reach, reach, OUTER_SHARE * tol, result)
        result.error += INNER_SHARE * tol * basket.overshoot
    return 0
