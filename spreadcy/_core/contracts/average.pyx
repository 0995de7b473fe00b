# The law of an average, as that of its leg at one time, scaled about the forward.
#
# The fixings are taken as lognormals whose logarithms have the covariance min(V(s), V(t)), on the
# leg's clock. The shifted lognormal 1 + scale (L - 1) with the same three moments gives the scale,
# and the variance of log L. The time is that at which the clock shows this variance.
#
# The moments of a wide average rest on a far tail that no price feels. So they are matched on a
# clock that is slowed by a factor, the damping, and the variance is then divided by that factor.
# This is a model, and `docs/method.md` gives its gap from the true average.

# The damping is 1 / (1 + width / DAMPED_WIDTH). An average's width is the variance at its last
# fixing, less its own: about half of what the clock gains while it fixes. Against simulations of
# lognormal averages, the best damping falls from near 1 to a half at about this width.
cdef double DAMPED_WIDTH = 0.15
# The last variance over this is added to that denominator, so that no moment can overflow.
cdef double DAMPED_VARIANCE = 100.0
# The ends of the rule's measured range. The width is that of a year at a vol of 108%, where the gap
# nears 0.2% of the forward. The other is of `jump_share` times (1 - scale): a jump within the
# average moves it by a random part of itself, and beyond this a price can be 5% off.
cdef double WIDEST_MEASURED = 0.6, MOST_JUMPS_MEASURED = 0.045


# The fixings to come of both legs, after today, in order of time.
cdef struct Timeline:
    Py_ssize_t size
    double* times
    double* shares[2]  # each leg's, with 0 where only the other one fixes
    double[2] today  # each leg's share that fixes today, and so has no variance
    double* scratch[3]


cdef struct Average:
    double* weights  # each time's share of the mean of what fixes after today
    double* variances  # the clock at each time
    Py_ssize_t count  # of the times at which this leg fixes
    double time  # less any lag
    double variance  # the clock at that time
    double scale  # of what fixes after today
    double later_share  # the share of that in all that is to come
    double damping
    double width
    double vol  # to its last fixing, which sizes a vega's step
    double growth  # from the quoted price to the mean of the fixings' forwards


cdef void weigh_fixings(
    const Timeline* line, int side, double carry, double lag, bint linear, Average* average
) noexcept nogil:
    """Set each fixing's weight in the average. A positive price's fixing counts in proportion to
    its own forward, which a spot's carry makes grow; a Normal one's does not."""
    cdef const double* shares = line.shares[side]
    cdef double later = 0.0, plain = 0.0, grown = 0.0, today = line.today[side], own
    cdef Py_ssize_t i
    average.count = 0
    for i in range(line.size):
        own = shares[i] * exp(carry * (line.times[i] + lag)) if carry else shares[i]
        average.weights[i] = shares[i] if linear else own
        average.count += shares[i] > 0.0
        later, plain, grown = later + average.weights[i], plain + shares[i], grown + own
    for i in range(line.size if average.count else 0):
        average.weights[i] /= later
    average.later_share = later / (later + today) if average.count else 1.0
    average.growth = (grown + today) / (plain + today) if carry and average.count else 1.0


cdef int read_clock(
    const Timeline* line, Clock clock, double lag, const double* unlifted, Average* average
) except -1 nogil:
    """Read the leg's total variance at each fixing time. If the variances without a vega's rise in
    vol are already known, they are in `unlifted`, which is otherwise NULL.

    Only a surface's variance can fall with time. So any other leg's variance is not needed after
    its own last fixing.
    """
    cdef Py_ssize_t i, left = average.count
    for i in range(line.size):
        if not (left or clock.leg.is_surface):
            average.variances[i] = average.variances[i - 1]
        elif unlifted != NULL:
            average.variances[i] = clock.lifted(unlifted[i], line.times[i])
        else:
            average.variances[i] = clock.variance(line.times[i] + lag)
        left -= average.weights[i] > 0.0
    return 0


cdef void sort_by_variance(const Timeline* line, const Average* average) noexcept nogil:
    """Put the leg's own variances, their weights, and the weight that follows each, in `scratch`.
    The sort is by insertion, as nearly every clock only rises."""
    cdef double* variances = line.scratch[0]
    cdef double* weights = line.scratch[1]
    cdef double following = 0.0
    cdef Py_ssize_t i, j, count = 0
    for i in range(line.size):
        if average.weights[i] > 0.0:
            j, count = count, count + 1
            while j and variances[j - 1] > average.variances[i]:
                variances[j], weights[j] = variances[j - 1], weights[j - 1]
                j -= 1
            variances[j], weights[j] = average.variances[i], average.weights[i]
    for i in range(count - 1, -1, -1):
        line.scratch[2][i] = following
        following += weights[i]


cdef void set_shape(
    double second, double pairs, double triples, double unit, bint linear, Average* average
) noexcept nogil:
    """Set the variance and the scale of the shifted lognormal that has an average's moments. The
    three sums are those of `match_moments`, in multiples of `unit`."""
    cdef double rate = average.damping * unit, skew, y, unused, root
    if linear:  # such an average has no skewness of its own to match
        average.variance, average.scale = unit * second, 1.0
        return
    # A lognormal whose variance is (2 y)^2 has the skewness (2 y)^3 + 6 y.
    skew = (3.0 * pairs + rate * triples) / (second * sqrt(second))
    sinh_cosh(arcsinh(0.5 * skew * sqrt(rate)) / 3.0, &y, &unused)
    root = skew / (3.0 + 4.0 * y * y)
    average.variance, average.scale = unit * root * root * logrel(4.0 * y * y), sqrt(second) / root


cdef inline void set_damping(double last, bint linear, Average* average) noexcept nogil:
    """Set the factor by which variances are scaled down before an average's moments are matched,
    so that far tails do not rule the match. `last` is the largest variance of a fixing."""
    if not linear:
        average.width = last - average.variance
        average.damping = 1.0 / (1.0 + average.width / DAMPED_WIDTH + last / DAMPED_VARIANCE)


cdef void match_moments(const Timeline* line, bint linear, Average* average) noexcept nogil:
    """Set the variance and the scale of the shifted lognormal that has the average's first three
    moments. The fixings must already be sorted by variance.

    With e = expm1(covariance), the second central moment is the weighted sum of e_ij, and the third
    that of 3 e_ij e_ik + e_ij e_ik e_jk. In order of variance, each is one running sum. Here e is
    divided by the damping and by the last variance, so that a damping of 0 is no special case.
    """
    cdef const double* variances = line.scratch[0]
    cdef double unit = variances[average.count - 1], rate = average.damping * unit
    cdef double second = 0.0, pairs = 0.0, triples = 0.0, earlier = 0.0, earlier_squares = 0.0
    cdef double e, weight, following, own
    cdef Py_ssize_t i
    for i in range(average.count):
        e, weight, following = variances[i] / unit, line.scratch[1][i], line.scratch[2][i]
        e *= exprel(rate * e) if rate else 1.0
        own = e * weight * (weight + 2.0 * following)
        second += own
        pairs += weight * (earlier + e * (weight + following)) ** 2
        triples += e * e * e * weight * weight * (weight + 3.0 * following)
        triples += 3.0 * earlier_squares * own
        earlier, earlier_squares = earlier + weight * e, earlier_squares + weight * e * e
    set_shape(second, pairs, triples, unit, linear, average)


cdef double time_of_variance(
    const Timeline* line, Clock clock, double lag, const Average* average
) except? -1 nogil:
    """The latest time among the leg's fixings at which its clock shows the average's variance."""
    cdef double gap, later_gap = 0.0, time, later = 0.0, nearest = NAN, least = INFINITY
    cdef Py_ssize_t i
    clock.target = average.variance
    for i in range(line.size - 1, -1, -1):
        if not average.weights[i] > 0.0:
            continue
        time, gap = line.times[i] + lag, average.variances[i] - average.variance
        if gap < 0.0 < later_gap:
            return clock.root(time, gap, later, later_gap)
        if later_gap < 0.0 < gap:
            return clock.root(later, later_gap, time, gap)
        if fabs(gap) < least:  # it serves where rounding hides the crossing
            nearest, least = time, fabs(gap)
        later, later_gap = time, gap
    return nearest


cdef int observe_leg(
    const Timeline* line, int side, Clock clock, double carry, double lag, const double* unlifted,
    Average* average,
) except -1 nogil:
    """Find the time and the scale that stand for one leg's average, with every fixing later by
    `lag`."""
    cdef bint linear = clock.leg.linear
    cdef double last
    cdef Py_ssize_t i
    weigh_fixings(line, side, carry, lag, linear, average)
    average.time, average.scale, average.width, average.vol = 0.0, 1.0, 0.0, 0.0
    if not average.count:
        return 0
    read_clock(line, clock, lag, unlifted, average)
    sort_by_variance(line, average)
    for i in range(line.size):
        average.time = line.times[i] if average.weights[i] > 0.0 else average.time
    average.variance = last = line.scratch[0][average.count - 1]
    average.vol, average.damping = sqrt(last / average.time), 0.0
    if average.count > 1:
        match_moments(line, linear, average)
    set_damping(last, linear, average)
    if average.count > 1:
        match_moments(line, linear, average)
        if is_finite(average.variance):  # if not, nor is the scale, and the price is refused
            average.time = time_of_variance(line, clock, lag, average) - lag
    return 0


cdef double strain_of(Clock clock, const Average* average) except? -1 nogil:
    """How near an average is to the end of the range in which the averaging rule's gap was
    measured. Above 1 it is beyond that range."""
    if average.count < 2 or not is_finite(average.variance):
        return 0.0
    cdef double jumps = (1.0 - average.scale) * clock.jump_share(average.time, average.variance)
    return fmax(average.width / WIDEST_MEASURED, jumps / MOST_JUMPS_MEASURED)
