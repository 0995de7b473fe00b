# The overlap of two legs: the factor on their copula's correlation, sin(pi tau / 2), that gives
# their two shifted lognormals the covariance of the two averages. Their copula is that of their
# last contracts.
#
# Two fixings have the covariance of `moments.pyx`. That is exact for Brownian legs whose vols are
# in proportion, and is a covariance where a clock falls.

cdef double FULL_OVERLAP = 1e-13  # nearer to 1 is rounding, which a perfect dependence would show


cdef inline double shared_term(double shared, double rate) noexcept nogil:
    """The covariance of two lognormal fixings, over `rate`. `shared` is the covariance that their
    logarithms would have at a correlation of 1."""
    return shared * exprel(rate * shared)


cdef double shared_with_later(
    const Run* run, const Average* own, const Run* other, const Average* theirs, double same_day,
    double rate, double* terms,
) noexcept nogil:
    """The weighted sum of `shared_term` over the pairs of a fixing of `run` and a later one of
    `other`. Both clocks rise, so a pair's term is that of its earlier time. A pair that fixes on
    one day counts `same_day` times."""
    cdef Py_ssize_t i, end = min(run.end, other.end)
    cdef const double* first = run.deviations
    cdef const double* second = other.deviations
    cdef double whole = theirs.weights[other.start] + theirs.following[other.start]
    for i in range(run.start, end):
        terms[i] = shared_term(first[i] * second[i], rate)
    for i in range(run.start, min(end, other.start)):
        terms[i] *= whole
    for i in range(max(run.start, other.start), end):
        terms[i] *= theirs.following[i] + same_day * theirs.weights[i]
    return dot(max(end - run.start, 0), own.weights + run.start, terms + run.start)


cdef double shared_between(
    const Run* first, const Average* one, const Run* second, const Average* two, double rate,
    double* scratch,
) noexcept nogil:
    """The weighted sum of `shared_term` over all pairs of a fixing of each of two runs."""
    cdef double shared, total = 0.0
    cdef Py_ssize_t i, j
    if first.rises and second.rises:
        total = shared_with_later(first, one, second, two, 1.0, rate, scratch)
        return total + shared_with_later(second, two, first, one, 0.0, rate, scratch)
    for i in range(first.start, first.end):
        for j in range(second.start, second.end):
            shared = fmin(first.deviations[i], first.deviations[j])
            shared *= fmin(second.deviations[i], second.deviations[j])
            total += one.weights[i] * two.weights[j] * shared_term(shared, rate)
    return total


cdef double overlap_of(
    const Timeline* line, const Average* one, const Average* two, double* scratch
) noexcept nogil:
    """The factor on two legs' correlation, which is 0 if a leg has nothing random left."""
    if not (one.count and two.count and is_finite(one.variance + two.variance)):
        return 0.0
    cdef Py_ssize_t a, b, end1 = line.first_run[one.leg + 1], end2 = line.first_run[two.leg + 1]
    cdef double rho = line.correlations[pair_place(end1 - 1, end2 - 1)], own, ratio, shared = 0.0
    # Two single fixings are matched exactly, and need no damping.
    cdef double damping = sqrt(one.damping * two.damping) if one.count + two.count > 2 else 0.0
    for a in range(line.first_run[one.leg], end1):
        for b in range(line.first_run[two.leg], end2):
            if line.runs[a].end and line.runs[b].end:
                own = line.correlations[pair_place(a, b)]
                ratio = (1.0 if own == rho else own / rho) * line.attenuations[pair_place(a, b)]
                shared += ratio * shared_between(
                    &line.runs[a], one, &line.runs[b], two,
                    damping * correlation_between(line, a, b), scratch,
                )
    shared /= one.scale * two.scale
    # Under strong negative dependence, two wide lognormals cannot reach every covariance.
    cdef double overlap = shared * logrel(fmax(rho * damping * shared, 1e-15 - 1.0))
    overlap /= sqrt(one.variance) * sqrt(two.variance)
    return 1.0 if fabs(overlap - 1.0) < FULL_OVERLAP else overlap
