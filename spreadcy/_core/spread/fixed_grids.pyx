# Theorem 1 of Berton and Mercuri as they state it: three integrals over probabilities.
#
#     I1 = int_{d3}^1 q1(u) h1(u, d2(u)) du,     d2(u) = F2(q1(u) - K),  d3 = F1(K),
#     I2 = E[S2] - int_0^1 q2(v) h2(d1(v), v) dv,  d1(v) = F1(q2(v) + K),
#     I3 = 1 - int_0^1 h2(d1(v), v) dv,
#
# and the call is I1 - I2 - K I3. Where F1 or F2 is asked for a negative price, it is zero.


cdef struct GridSums:
    double probability
    double value


cdef void fill_grid(
    bint simpson, Py_ssize_t intervals, Py_ssize_t first, Py_ssize_t n, double* left, double* right,
    double* weight,
) noexcept nogil:
    """Write n nodes of the midpoint or Simpson rule on [0, 1], as distances from each end, with
    their weights."""
    cdef double place, step = 1.0 / intervals
    cdef Py_ssize_t i, k
    for i in range(n):
        k = first + i
        if not simpson:
            place, weight[i] = k + 0.5, step
        elif 0 < k < 2 * intervals:
            place, weight[i] = 0.5 * k, step * (2.0 if k % 2 else 1.0) / 3.0
        else:
            # A quantile is infinite at the end, so the node moves to the middle of its weight.
            place, weight[i] = (intervals - 1.0 / 12.0 if k else 1.0 / 12.0), step / 6.0
        left[i], right[i] = place * step, (intervals - place) * step


cdef int integrate_on_grid(
    Law own, Law other, CopulaKernel copula, int variable, const Row* row, bint simpson,
    Py_ssize_t intervals, GridSums* sums,
) except -1 nogil:
    """Integrate over the quantiles of the leg `own`, for P(other < own + gap) and E[own; other <
    own + gap]. The gap is the strike if `own` is leg 2, and minus the strike if it is leg 1."""
    cdef double[BLOCK] below, above, weight, y, value, h, unused
    cdef double[2] units = [row.weight1, row.weight2]
    cdef double[2] means = [units[0] * row.forward1, units[1] * row.forward2]
    cdef double lowest = 0.0, room = 1.0, gap = row.strike if variable else -row.strike
    cdef Py_ssize_t i, n, first = 0, count = 2 * intervals + 1 if simpson else intervals
    cdef Margin u, v
    if variable == 0 and not other.linear and (gap < 0.0 or own.linear):
        own.offsets(1, &row.strike, means[0], units[0], y)
        own.evaluate(1, y, &lowest, &room, unused)
    sums.probability = sums.value = 0.0
    while first < count and room > 0.0:
        n = min(BLOCK, count - first)
        fill_grid(simpson, intervals, first, n, below, above, weight)
        for i in range(n):
            below[i], above[i] = lowest + room * below[i], room * above[i]
        quantiles(own, n, below, above, y)
        copula.load(variable, n, below, above, &u)
        own.values(n, y, means[variable], units[variable], value)
        for i in range(n):
            h[i] = value[i] + gap
        other.offsets(n, h, means[1 - variable], units[1 - variable], y)
        other.evaluate(n, y, below, above, unused)
        copula.load(1 - variable, n, below, above, &v)
        copula.hfuncs(variable, n, &u, &v, h, unused)
        for i in range(n):
            sums.probability += room * weight[i] * h[i]
            sums.value += room * weight[i] * h[i] * value[i]
        first += n
        if first % (1024 * BLOCK) == 0:
            check_signals()
    return 0


@cython.no_gc
@cython.final
cdef class FixedGridBatch(AdaptiveBatch):
    cdef bint simpson
    cdef Py_ssize_t intervals

    cdef int price_part(
        self, Law law1, Law law2, CopulaKernel copula, double weight, Py_ssize_t first,
        Py_ssize_t last,
    ) except -1:
        cdef Row row
        cdef Exercise exercise
        cdef GridSums one, two
        cdef double value
        cdef Py_ssize_t k, i
        if law1.is_capped or law2.is_capped:  # no grid of probabilities reaches its mean
            refuse_as_heavy()
        if law1.certain and law2.certain:  # there is nothing to integrate
            return AdaptiveBatch.price_part(self, law1, law2, copula, weight, first, last)
        with nogil:
            for k in range(first, last):
                i = self.index(k)
                self.read(i, &row)
                integrate_on_grid(law1, law2, copula, 0, &row, self.simpson, self.intervals, &one)
                integrate_on_grid(law2, law1, copula, 1, &row, self.simpson, self.intervals, &two)
                exercise = Exercise(
                    1.0 - two.probability, one.value, row.weight2 * row.forward2 - two.value
                )
                if row.sign < 0.0:
                    exercise = complement(&row, exercise)
                if not self.request.payoff.is_digital:
                    value = vanilla_value(&row, row.sign * (
                        exercise.leg1 - exercise.leg2 - row.strike * exercise.probability
                    ))
                else:
                    value = digital_value(&self.request.payoff, &row, exercise)
                self.out[i] += weight * (row.discount * value)
                check_signals()
        return 0


def price_on_grid(
    Leg leg1 not None, Leg leg2 not None, list parts not None, Rows rows not None, bint simpson,
    Py_ssize_t intervals,
):
    """The prices by the midpoint rule or by Simpson's."""
    cdef FixedGridBatch batch = <FixedGridBatch>blank(FixedGridBatch)
    batch.begin(leg1, leg2, parts, rows, 1)
    batch.simpson, batch.intervals = simpson, intervals
    batch.ask(rows.payoff, 1e-9)  # the tolerance serves only where nothing is random
    batch.price_by_model()
    return batch.results()
