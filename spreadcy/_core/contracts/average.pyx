# The law of an average, as that of its leg at one time, scaled about the forward.
#
# The fixings are taken as lognormals, with the covariances of `moments.pyx`. The shifted lognormal
# 1 + scale (L - 1) with the same three moments gives the scale, and the variance of log L. Each
# contract's law is taken at the time when its own clock shows this variance. A leg that rolls
# blends those laws, each with the weight Cov(its part of the average, the average) / Var(average).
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
# A contract with a smaller weight has next to no variance, and is left out of the blend. Any other
# reaches the average's variance within so many fourfold steps in time.
cdef double LEAST_WEIGHT = 1e-9
cdef int MOST_FOURFOLD_STEPS = 36
cdef double SAME_VARIANCE = 1e-13  # a smaller share of it is rounding


cdef struct Average:
    int leg
    # Whether the leg rolls through lognormal contracts alone, or through Normal ones. They all give
    # one law, which is taken as that of a leg whose vol is `vol`.
    bint has_one_law
    double carry  # the rate at which a spot grows to its forwards
    double* weights  # each time's share of the mean of what fixes after today
    double* following  # the weight that comes after each time, in its own run
    Py_ssize_t count  # of the times at which this leg fixes
    double last_time
    double variance
    double scale  # of what fixes after today
    double later_share  # the share of that in all that is to come
    double damping
    double width
    double vol  # to its last fixing, which also sizes a vega's step
    double growth  # from the quoted price to the mean of the fixings' forwards


cdef void weigh_fixings(
    const Timeline* line, double lag, bint linear, Average* average
) noexcept nogil:
    """Set each fixing's weight in the average. A positive price's fixing counts in proportion to
    its own forward, which a spot's carry makes grow; a Normal one's does not."""
    cdef const double* shares = line.shares[average.leg]
    cdef double later = 0.0, today = 0.0, plain = 0.0, grown = 0.0, carry = average.carry, own
    cdef const Run* run
    cdef Py_ssize_t r, i
    memset(average.weights, 0, line.size * sizeof(double))
    average.count = 0
    for r in range(line.first_run[average.leg], line.first_run[average.leg + 1]):
        run = &line.runs[r]
        today, plain, grown = today + run.today * run.size, plain + run.today, grown + run.today
        for i in range(run.start, run.end):
            own = shares[i] * exp(carry * (line.times[i] + lag)) if carry else shares[i]
            average.weights[i] = shares[i] if linear else own * run.size
            average.count += shares[i] > 0.0
            later, plain, grown = later + average.weights[i], plain + shares[i], grown + own
        if run.end:
            average.last_time = line.times[run.end - 1]
    average.later_share = average.growth = 1.0
    if not average.count:
        return
    for i in range(line.size):
        average.weights[i] /= later
    for r in range(line.first_run[average.leg], line.first_run[average.leg + 1]):
        sum_following(average.weights, line.runs[r].start, line.runs[r].end, average.following)
    average.later_share, average.growth = later / (later + today), grown / plain


cdef void set_shape(Moments moments, double unit, bint linear, Average* average) noexcept nogil:
    """Set the variance and the scale of the shifted lognormal that has an average's moments, which
    are in multiples of `unit`."""
    cdef double rate = average.damping * unit, second = moments.second, skew, y, unused, root
    if linear:  # such an average has no skewness of its own to match
        average.variance, average.scale = unit * second, 1.0
        return
    # A lognormal whose variance is (2 y)^2 has the skewness (2 y)^3 + 6 y.
    skew = (3.0 * moments.pairs + rate * moments.triples) / (second * sqrt(second))
    sinh_cosh(arcsinh(0.5 * skew * sqrt(rate)) / 3.0, &y, &unused)
    root = skew / (3.0 + 4.0 * y * y)
    average.variance, average.scale = unit * root * root * logrel(4.0 * y * y), sqrt(second) / root


cdef int match_average(
    const Timeline* line, FixingBlocks blocks, double lag, bint is_variation, Average* average
) except -1 nogil:
    """Find the variance and the scale that stand for one leg's average, with every fixing later by
    `lag`. A variation, which is a point of a derivative's stencil, keeps the leg's `vol`."""
    cdef bint linear = (<Clock>line.runs[line.first_run[average.leg]].clock).linear
    weigh_fixings(line, lag, linear, average)
    average.scale, average.width, average.damping = 1.0, 0.0, 0.0
    if not average.count:
        average.vol = 0.0
        return 0
    blocks.arrange(line, average.leg, average.weights)
    average.variance = blocks.unit
    if not is_variation:
        average.vol = sqrt(blocks.unit / average.last_time)
    if average.count > 1:
        set_shape(blocks.moments(0.0), blocks.unit, linear, average)
    if not linear:
        average.width = blocks.unit - average.variance
        average.damping = 1.0 / (1.0 + average.width / DAMPED_WIDTH + blocks.unit / DAMPED_VARIANCE)
        if average.count > 1:
            set_shape(blocks.moments(average.damping), blocks.unit, linear, average)
    return 0


cdef double time_of_variance(
    const Timeline* line, const Run* run, const Average* average, double lag
) except? -1 nogil:
    """The time at which a run's clock shows the average's variance: the latest among the leg's
    fixings or, failing that, one before or after them all. NaN if there is none."""
    cdef double gap = 0.0, time = 0.0, later = 0.0, later_gap = 0.0, nearest = NAN, least = INFINITY
    cdef double last_gap = NAN
    cdef Py_ssize_t i
    cdef int _
    (<Clock>run.clock).target = average.variance
    for i in range(line.size - 1, -1, -1):
        if not average.weights[i] > 0.0:
            continue
        time, gap = line.times[i] + lag, run.variances[i] - average.variance
        if gap < 0.0 < later_gap:
            return (<Clock>run.clock).root(time, gap, later, later_gap)
        if later_gap < 0.0 < gap:
            return (<Clock>run.clock).root(later, later_gap, time, gap)
        if fabs(gap) < least:
            nearest, least = time, fabs(gap)
        later, later_gap, last_gap = time, gap, gap if last_gap != last_gap else last_gap
    if least <= SAME_VARIANCE * average.variance:  # rounding hides the crossing
        return nearest
    if gap > 0.0:
        return (<Clock>run.clock).root(0.0, -average.variance, time, gap)
    time, gap = average.last_time + lag, last_gap
    for _ in range(MOST_FOURFOLD_STEPS):
        if time > (<Clock>run.clock).leg.safe_expiry:
            break
        later = 4.0 * time
        later_gap = (<Clock>run.clock).excess(later)
        if later_gap >= 0.0:
            return (<Clock>run.clock).root(time, gap, later, later_gap)
        time, gap = later, later_gap
    return NAN


cdef int choose_laws(
    Timeline* line, FixingBlocks blocks, const Average* average, double lag, bint is_variation,
    double* times, double* weights,
) except -1 nogil:
    """Write the time, less `lag`, and the weight of the law of each of a leg's runs. A variation
    blends the same runs as the case itself."""
    cdef Py_ssize_t r, b, first = line.first_run[average.leg], end = line.first_run[average.leg + 1]
    cdef double total = 0.0
    for r in range(first, end):
        times[r] = weights[r] = 0.0
    # Where the variance is not finite, nor is the scale, and the price is refused.
    if not (average.count and is_finite(average.variance)) or average.has_one_law:
        weights[end - 1] = 1.0
        if average.count:
            times[end - 1] = average.last_time
        if average.count and average.has_one_law:
            times[end - 1] = average.variance / (average.vol * average.vol) - lag
        return 0
    if average.count == 1:
        times[blocks.blocks[0].run], weights[blocks.blocks[0].run] = average.last_time, 1.0
        return 0
    for b in range(blocks.count):
        weights[blocks.blocks[b].run] += blocks.blocks[b].second
        total += blocks.blocks[b].second
    if not is_variation:
        for r in range(first, end):
            line.runs[r].is_dropped = not weights[r] > LEAST_WEIGHT * total
    total = 0.0
    for r in range(first, end):
        if line.runs[r].is_dropped:
            weights[r] = 0.0
        else:
            times[r] = time_of_variance(line, &line.runs[r], average, lag) - lag
        total += weights[r]
    for r in range(first, end):
        weights[r] /= total
    return 0


cdef double strain_of(
    const Timeline* line, const Average* average, const double* times
) except? -1 nogil:
    """How near an average is to the end of the range in which the averaging rule's gap was
    measured. Above 1 it is beyond that range. `times` are those of the runs' laws."""
    cdef double jumps = 0.0, share
    cdef Py_ssize_t r
    if average.count < 2 or not is_finite(average.variance):
        return 0.0
    for r in range(line.first_run[average.leg], line.first_run[average.leg + 1]):
        if times[r] > 0.0:
            share = (<Clock>line.runs[r].clock).jump_share(times[r], average.variance)
            jumps = fmax(jumps, (1.0 - average.scale) * share)
    return fmax(average.width / WIDEST_MEASURED, jumps / MOST_JUMPS_MEASURED)
