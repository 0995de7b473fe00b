# The overlap of two legs: the factor on their copula's correlation, sin(pi tau / 2), that gives
# their two shifted lognormals the covariance of the two averages.
#
# Fixings of the two legs at s and t have logarithms with the covariance
#
#     rho sqrt(min(V1(s), V1(t)) min(V2(s), V2(t))).
#
# That is exact for Brownian legs whose vols are in proportion, and is a covariance where V falls.

cdef double FULL_OVERLAP = 1e-13  # nearer to 1 is rounding, which a perfect dependence would show


cdef inline double shared_term(double first, double second, double rate) noexcept nogil:
    """The covariance of two lognormal fixings, over `rate`: expm1(rate c) / rate, where c is the
    geometric mean of their two variances."""
    cdef double shared = sqrt(first) * sqrt(second)
    return shared * exprel(rate * shared)


cdef double mean_shared(
    Py_ssize_t size, const Average* one, const Average* two, double rate
) noexcept nogil:
    """The weighted mean of `shared_term` over all pairs of fixings."""
    cdef const double* first = one.variances
    cdef const double* second = two.variances
    cdef double total = 0.0, later1 = 0.0, later2 = 0.0, weight
    cdef bint rises = True
    cdef Py_ssize_t i, j
    for i in range(1, size):
        rises &= first[i - 1] <= first[i] and second[i - 1] <= second[i]
    if rises:  # a pair's term is then that of its earlier time
        for i in range(size - 1, -1, -1):
            weight = one.weights[i] * (two.weights[i] + later2) + two.weights[i] * later1
            total += weight * shared_term(first[i], second[i], rate) if weight else 0.0
            later1, later2 = later1 + one.weights[i], later2 + two.weights[i]
        return total
    for i in range(size):
        for j in range(size if one.weights[i] else 0):
            total += one.weights[i] * two.weights[j] * shared_term(
                fmin(first[i], first[j]), fmin(second[i], second[j]), rate
            )
    return total


cdef inline double shared_damping(const Average* one, const Average* two) noexcept nogil:
    """The factor by which two averages' covariance is scaled down before it is matched: the
    geometric mean of their own dampings. It is 0 for two single fixings, where the match is then
    exact."""
    return sqrt(one.damping * two.damping) if one.count + two.count > 2 else 0.0


cdef double overlap_for(
    double mean, double rate, const Average* one, const Average* two
) noexcept nogil:
    """The factor on two legs' correlation at which their shifted lognormals have the covariance
    of the two averages. `mean` is the mean of `shared_term`, and `rate` is the correlation times
    `shared_damping`."""
    cdef double shared = mean / (one.scale * two.scale)
    # Under strong negative dependence, two wide lognormals cannot reach every covariance.
    cdef double overlap = shared * logrel(fmax(rate * shared, 1e-15 - 1.0))
    overlap /= sqrt(one.variance) * sqrt(two.variance)
    return 1.0 if fabs(overlap - 1.0) < FULL_OVERLAP else overlap


cdef double overlap_of(
    Py_ssize_t size, const Average* one, const Average* two, double rho
) noexcept nogil:
    """The factor on two legs' correlation, which is 0 if a leg has nothing random left."""
    if not (one.count and two.count and is_finite(one.variance + two.variance)):
        return 0.0
    cdef double rate = rho * shared_damping(one, two)
    return overlap_for(mean_shared(size, one, two, rate), rate, one, two)
