# Two or three legs under their copulas, and the probabilities that every payoff is made of.
#
# The last two are the *pair*. Given the first of three, at the probability u, the pair has the
# distribution functions h(F(s) | u) and a copula of its own. So a price on three legs is an
# integral over u of one on two.

# How the tolerance is spent: on the outer rule's estimate, and on all the inner ones'.
cdef double OUTER_SHARE = 0.3, INNER_SHARE = 0.3
cdef double FURTHEST_SCORE = 8.3  # the normal tail beyond it is under rounding
cdef double BREAK_CLEARANCE = 2e-14  # of the prices' size: more than the blur of a constant leg


@cython.no_gc
@cython.final
cdef class Basket:
    cdef WeightedLeg first, second, third  # the first is None where there are only two
    cdef Link to_second, to_third, pair
    cdef double size  # of the prices that the integrals run over
    cdef double tail  # a probability whose events are worth next to nothing to any leg
    cdef bint is_smooth  # whether the trapezoid rule is worth a try
    cdef bint has_rough_marks  # whether the pair's marks come from tables of their quantiles
    cdef double overshoot  # the worst of the inner integrals' errors, each over its tolerance
    cdef Py_ssize_t work

    cdef int record(self, const Estimate* inner, double tol) except -1 nogil:
        """Record how far an inner integral's error exceeds its tolerance, and let Ctrl-C
        through."""
        self.overshoot = fmax(self.overshoot, inner.error / tol) if is_finite(inner.error) else NAN
        self.work += 1
        return check_signals() if self.work % 256 == 0 else 0

    cdef void conditional(
        self, bint is_third, Py_ssize_t n, const Shares* u, const double* x, bint is_one,
        Shares* result,
    ) noexcept nogil:
        """Write the probability that the second weighted leg is below x, given the first leg's
        rank `u`. If `is_third`, write that of the third leg instead."""
        cdef Shares plain
        cdef Shares* own = result if self.first is None else &plain
        cdef void* leg = <void*>self.third if is_third else <void*>self.second
        cdef void* link = <void*>self.to_third if is_third else <void*>self.to_second
        (<WeightedLeg>leg).probabilities(1 if is_one else n, x, own.p, own.q)
        own.is_one = is_one
        if self.first is not None:
            (<Link>link).apply(False, n, u, own, result)

    cdef void both_below(
        self, Py_ssize_t n, const Shares* u, const double* second, const double* third, bint is_one,
        double* result,
    ) noexcept nogil:
        """Given the first leg, the probability that the other two weighted legs are both below
        the values `second` and `third`."""
        cdef Shares one, two, joint
        cdef Py_ssize_t i
        self.conditional(False, n, u, second, is_one, &one)
        self.conditional(True, n, u, third, is_one, &two)
        self.pair.apply(True, n, &one, &two, &joint)
        for i in range(n):
            result[i] = two.p[i] - joint.p[i] if self.second.reversed else joint.p[i]
        for i in range(n if self.third.reversed else 0):
            result[i] = (one.q[i] if self.second.reversed else one.p[i]) - result[i]
        # Those differences lose a far tail to rounding. Frechet's bounds keep it.
        cdef const double* below2 = &one.q[0] if self.second.reversed else &one.p[0]
        cdef const double* above2 = &one.p[0] if self.second.reversed else &one.q[0]
        cdef const double* below3 = &two.q[0] if self.third.reversed else &two.p[0]
        cdef const double* above3 = &two.p[0] if self.third.reversed else &two.q[0]
        for i in range(0 if is_one else n):
            result[i] = fmax(result[i], fmax(below2[i] - above3[i], below3[i] - above2[i]))
            result[i] = fmin(result[i], fmin(below2[i], below3[i]))

    cdef double rounding_of_sum(self) noexcept nogil:
        """Bound the error in a put on a sum that comes from rounding probabilities near 1, in the
        legs' heavy upper tails.

        With two legs, Frechet's bounds make that error negligible unless both tails are heavy and
        the legs' weights have opposite signs.
        """
        cdef double second = self.second.lost_tail(), third = self.third.lost_tail()
        if self.first is None:
            return fmin(second, third) * (self.second.reversed != self.third.reversed)
        return second * self.second.reversed + third * self.third.reversed

    cdef void fill_marks(
        self, bint is_third, Py_ssize_t n, const Shares* u, double* marks
    ) noexcept nogil:
        """Write MARKS ascending quantiles of the second or third weighted leg, for each of n <=
        BLOCK / MARKS values of the first. They tell a rule where to put its nodes."""
        cdef double[MARKS] scores = [0.0, -MARK_SCORE, 0.0, MARK_SCORE, 0.0]
        cdef double[BLOCK] v, own
        cdef Shares level, given
        cdef void* leg = <void*>self.third if is_third else <void*>self.second
        cdef void* link = <void*>self.to_third if is_third else <void*>self.to_second
        cdef Py_ssize_t i, k, count = MARKS * n
        fill_normal_shares(MARKS, scores, &level)
        level.p[0] = level.q[MARKS - 1] = self.tail
        level.q[0] = level.p[MARKS - 1] = 1.0 - self.tail
        if self.first is None:
            (<WeightedLeg>leg).marks_at(MARKS, level.p, marks)
        else:
            given.is_one = False
            for i in range(count):
                level.p[i], level.q[i] = level.p[i % MARKS], level.q[i % MARKS]
                given.p[i], given.q[i] = u.p[i // MARKS], u.q[i // MARKS]
            (<Link>link).invert(0, count, &given, &level, v)
            for k in range(1, (<Link>link).count):  # a mixture reaches as far as any of its parts
                (<Link>link).invert(k, count, &given, &level, own)
                for i in range(count):
                    v[i] = fmin(v[i], own[i]) if i % MARKS < 2 else fmax(v[i], own[i])
            for i in range(n):  # so that no rounding can cut into the range
                v[MARKS * i] -= 2.0 * LOST_PROBABILITY
                v[MARKS * i + MARKS - 1] += 2.0 * LOST_PROBABILITY
            for i in range(count):
                v[i] = clip(v[i], 0.0, 1.0)
            if self.has_rough_marks:
                (<WeightedLeg>leg).rough_marks_at(count, v, marks)
            else:
                (<WeightedLeg>leg).marks_at(count, v, marks)
        for i in range(n if (<WeightedLeg>leg).reversed else 0):
            for k in range(MARKS // 2):
                marks[MARKS * i + k], marks[MARKS * (i + 1) - 1 - k] = (
                    marks[MARKS * (i + 1) - 1 - k], marks[MARKS * i + k]
                )

    cdef int path_count(self) noexcept nogil:
        """The number of paths along which the pair can follow the first of three legs: one for
        each choice of a part from both its copulas, or none if neither has a thin ridge."""
        if self.first is None or not (
            is_thin(self.to_second.ridge_height) or is_thin(self.to_third.ridge_height)
        ):
            return 0
        return self.to_second.count * self.to_third.count

    cdef void follow_path(
        self, int path, Py_ssize_t n, const double* z, double* second, double* third
    ) noexcept nogil:
        """Write the second and third weighted legs' values along one of those paths, at n <= BLOCK
        normal scores of the first leg."""
        follow_ridge(self.to_second, path // self.to_third.count, self.second, n, z, second)
        follow_ridge(self.to_third, path % self.to_third.count, self.third, n, z, third)


cdef int over_scores(
    Integrand integrand, double start, double end, double tol, Estimate* result
) except -1 nogil:
    """Integrate over a range of a standard normal score, by Gauss-Lobatto panels."""
    cdef double[MOST_BREAKS] breaks
    cdef int count
    breaks[:5] = [-4.5, -2.0, 0.0, 2.0, 4.5]
    count = add_turning_points(integrand, start, end, breaks, 5)
    return line_panels(integrand, start, end, count, breaks, 0.0, tol, result)


cdef inline double tol_at_score(double tol, double z) noexcept nogil:
    """An inner integral's tolerance, which is looser where it has less weight. Its mean over the
    scores from -10 to 10 is `tol`."""
    return tol * (0.5 + 0.025 / fmax(bell_at(z), bell_at(10.0)))
