# Lognormal legs under a Gaussian copula: Black's formula for A, averaged over B's normal score z.
#
# The trapezoid rule's step is known in advance, so no nodes are spent on estimating its error. At a
# distance y from the real axis the integrand grows by at most exp((1 + slope^2) y^2 / 2), where
# `slope` bounds the derivative of Black's d by z. That holds while B + K cannot vanish, for y below
# pi over B's deviation. The rule's error is that growth times exp(-2 pi y / step), at the best y.
#
# Gauss-Hermite needs fewer nodes where the slope is small, but each costs half as much again: on
# equal steps, the weight, B and E[A | B] all follow from the last node by multiplication.
#
# A trade's nodes are cut into equal segments, which queue with the others of their length. The
# loops run across a queue, so they vectorise although each trade has its own number of nodes.

cdef enum:
    TRADES_AT_ONCE = 256
    QUEUE_ROOM = 32  # so that its nodes stay in the first cache
    MAX_BLACK_NODES = 600  # for one trade; past this, the adaptive panels are quicker
    # The multiplications round a long segment's terms by 2e-14, which a tight tolerance would see.
    LONG_SEGMENT = 12
    SHORT_SEGMENT = 4
    QUEUES = 7  # one for each even length

# The share of the tolerance that the rule's bound is held to, and so is each tail left out.
cdef double BLACK_SHARE = 1.0 / 16.0
cdef double STRIP_SHARE = 0.8  # of the distance to the zeros of B + K, near which the bound fails
# Beyond this score the normal tail is under exp(-11), so the bound there need not be as deep.
cdef double BODY_REACH = 4.2, TAIL_RELIEF = 10.0
# With a smaller deviation of log(A) given B, the rounding of log(B + K) would show in a digital.
cdef double LEAST_DEVIATION = 1e-4
cdef double LARGEST_RATIO = 1e50  # of B or K to A, or of A to B, so that no product overflows


cdef struct BlackTrades:
    # A caller fills in these, with `set_black_trade`.
    double[TRADES_AT_ONCE] inner  # A's mean
    double[TRADES_AT_ONCE] outer  # B's mean over that
    double[TRADES_AT_ONCE] strike  # K over it
    double[TRADES_AT_ONCE] sigma  # the deviation of log(B)
    double[TRADES_AT_ONCE] loading  # of log(A) on z
    double[TRADES_AT_ONCE] deviation  # of log(A) given z; negative for a put
    double[TRADES_AT_ONCE] inner_slide  # each leg's `slide`, times its mean over A's
    double[TRADES_AT_ONCE] outer_slide
    double[TRADES_AT_ONCE] tol
    # The plan.
    double[TRADES_AT_ONCE] segments  # 0 to decline
    double[TRADES_AT_ONCE] length  # of each, in nodes
    double[TRADES_AT_ONCE] step
    double[TRADES_AT_ONCE] start
    # The sums, for a mean of A of 1, over the region where the call or the put is exercised.
    double[GAMMA_TERMS][TRADES_AT_ONCE] total


cdef struct SegmentQueue:
    int count
    int[QUEUE_ROOM] trade
    double[QUEUE_ROOM] start  # z at the first node


cdef inline void set_black_trade(
    BlackTrades* trades, Py_ssize_t i, const Integral* integral, double inner_deviation,
    double outer_deviation, double rho, double tol,
) noexcept nogil:
    cdef double per_mean = 1.0 / integral.inner.mean
    trades.inner[i], trades.tol[i] = integral.inner.mean, tol
    trades.outer[i], trades.strike[i] = integral.outer.mean * per_mean, integral.strike * per_mean
    trades.inner_slide[i] = integral.inner.slide
    trades.outer_slide[i] = integral.outer.slide * trades.outer[i]
    trades.sigma[i], trades.loading[i] = outer_deviation, rho * inner_deviation
    trades.deviation[i] = (
        (1.0 - 2.0 * integral.put) * inner_deviation * sqrt((1.0 - rho) * (1.0 + rho))
    )


cdef inline void get_black_totals(
    const BlackTrades* trades, Py_ssize_t i, Integral* integral
) noexcept nogil:
    cdef double side = 1.0 - 2.0 * integral.put, mean = trades.inner[i]
    integral.node_count = <int>(trades.segments[i] * trades.length[i])
    integral.error = 0.5 * integral.tol  # over a million random trades, it was half of this
    integral.total[VALUE] = side * mean * trades.total[VALUE][i]
    if integral.term_count == PRICE_TERMS:
        return
    integral.total[CASH] = side * trades.total[CASH][i]
    integral.total[INNER] = side * mean * trades.total[INNER][i]
    integral.total[OUTER] = side * mean * trades.total[OUTER][i]
    integral.total[INNER_GAMMA] = trades.total[INNER_GAMMA][i] / mean
    integral.total[CROSS_GAMMA] = trades.total[CROSS_GAMMA][i] / integral.outer.mean
    integral.total[OUTER_GAMMA] = (
        trades.total[OUTER_GAMMA][i] / (trades.outer[i] * integral.outer.mean)
    )


cdef inline double squared_frequency(double slope, double depth, double sigma) noexcept nogil:
    """Find the longest step at which the trapezoid rule's error bound is exp(-depth). Return the
    square of its frequency, 2 pi / step.

    The bound comes from moving the integral a distance y off the real axis, and needs the frequency
    depth / y + steep y / 2, where steep = 1 + slope^2. That is least at y^2 = 2 depth / steep, or
    else at the edge of the strip where the bound holds.
    """
    cdef double steep = fma(slope, slope, 1.0), strip = STRIP_SHARE * PI / sigma
    cdef double at_edge = depth * sigma * (1.0 / (STRIP_SHARE * PI)) + 0.5 * steep * strip
    return 2.0 * depth * steep if 2.0 * depth < steep * strip * strip else at_edge * at_edge


cdef void plan_black(
    Py_ssize_t n, BlackTrades* trades, bint price_only, double longest
) noexcept nogil:
    """Choose the trapezoid rule's step for each trade, and split its nodes into segments of up
    to `longest`, which are summed side by side."""
    cdef double[TRADES_AT_ONCE] depth, own_depth, body_slope, tail_slope
    cdef double sigma, loading, deviation, least, most, square, low, high, count
    cdef double growth, per_deviation, segments
    cdef double relief = 4.0 if price_only else 0.0, smallest = 0.0 if price_only else 1.0
    cdef double top = 1.0 if price_only else 2.0
    cdef bint suits
    cdef Py_ssize_t i
    for i in range(n):
        depth[i] = -quick_log(BLACK_SHARE * clip(trades.tol[i], 1e-30, 1e-3))
        # A price is smoother than a probability. The part of it that grows off the axis is the
        # deviation times phi(d) / d^2, and there d^2 is about the depth.
        deviation = clip(fabs(trades.deviation[i]), fmax(smallest, LEAST_DEVIATION), 1.0)
        own_depth[i] = fmax(depth[i] + quick_log(deviation) - relief, 6.0)
    for i in range(n):
        # log(B + K) rises at sigma times B's share of that sum. In the body, and off the real axis
        # too, the share differs from 1 by at most K / (B - K), and from 0 by at most B / (K - B).
        sigma, loading = trades.sigma[i], trades.loading[i]
        growth = sigma * (BODY_REACH + fmax(fabs(loading), sigma) + 0.5 * sigma)
        growth = quick_exp(fmin(growth, 0.5 * LOG_LIMIT))
        least, most = trades.strike[i] * growth, trades.outer[i] * growth
        least = 1.0 - least / fmax(trades.outer[i] - least, least)
        most = most / fmax(trades.strike[i] - most, most)
        per_deviation = 1.0 / fabs(trades.deviation[i])
        body_slope[i] = fmax(fabs(loading - sigma * least), fabs(loading - sigma * most))
        body_slope[i] *= per_deviation
        tail_slope[i] = fmax(fabs(loading), fabs(loading - sigma)) * per_deviation
    for i in range(n):
        sigma = trades.sigma[i]
        square = fmax(
            squared_frequency(body_slope[i], own_depth[i], sigma),
            squared_frequency(tail_slope[i], fmax(own_depth[i] - TAIL_RELIEF, 1.0), sigma),
        )
        trades.step[i] = 2.0 * PI / sqrt(fmax(square, 2.0 * depth[i]))  # as for a bell alone
    for i in range(n):
        # The integrand lies under three bells, at 0, `loading` and sigma, or for B's gamma at up
        # to twice sigma. The normal tail beyond sqrt(2 (depth - 2)) is below exp(-depth).
        low, high = fmin(trades.loading[i], 0.0), fmax(trades.loading[i], top * trades.sigma[i])
        count = (high - low + 2.0 * sqrt(2.0 * (depth[i] - 2.0))) / trades.step[i]
        deviation = fabs(trades.deviation[i])
        suits = (
            (count <= MAX_BLACK_NODES) & (deviation > LEAST_DEVIATION)
            & lognormal_fits(fabs(trades.loading[i]) + deviation)
            & (trades.outer[i] + trades.strike[i] < LARGEST_RATIO)
            & (trades.outer[i] * LARGEST_RATIO > 1.0)
        )
        count = count if suits else 1.0
        segments = ceil(count * (1.0 / longest))
        trades.length[i] = fmin(2.0 * ceil(0.5 * count / segments), longest)
        trades.start[i] = 0.5 * (low + high - (segments * trades.length[i] - 1.0) * trades.step[i])
        trades.segments[i] = segments if suits else 0.0


cdef inline void sum_segments(
    BlackTrades* trades, const SegmentQueue* queue, Py_ssize_t length, bint price_only
) noexcept nogil:
    """Sum Black's formula over each queued segment of nodes, and add the result to that
    segment's trade. Amounts are in units of the inner leg's mean."""
    cdef double[QUEUE_ROOM] outer, strike, sigma, loading, deviation, per_deviation, step, start
    cdef double[QUEUE_ROOM] weight, weight_rise, weight_bend  # the last is a ratio of ratios
    cdef double[QUEUE_ROOM] outer_rise, inner_slide, outer_slide
    cdef double[QUEUE_ROOM] forward, forward_rise  # E[A | B]
    cdef double[QUEUE_ROOM] drift, drift_rise  # the logarithm of that
    cdef double[LONG_SEGMENT][QUEUE_ROOM] outers, d2, bell
    cdef double[GAMMA_TERMS][QUEUE_ROOM] total
    cdef double steps, barrier, d1, tail, cash, asset, density, inner_gain, outer_gain
    cdef Py_ssize_t i, j, k, n = whole_vectors(queue.count, 4)
    for i in range(n):  # copies of the last segment fill the last vector
        j = min(i, queue.count - 1)
        k, start[i] = queue.trade[j], queue.start[j]
        outer[i], strike[i], sigma[i] = trades.outer[k], trades.strike[k], trades.sigma[k]
        loading[i], deviation[i], step[i] = trades.loading[k], trades.deviation[k], trades.step[k]
        if not price_only:
            inner_slide[i], outer_slide[i] = trades.inner_slide[k], trades.outer_slide[k]
    for i in range(n):
        weight[i] = step[i] * NORMAL_PEAK * quick_exp(-0.5 * start[i] * start[i])
        weight_rise[i] = quick_exp(-step[i] * (start[i] + 0.5 * step[i]))
        weight_bend[i] = quick_exp(-step[i] * step[i])
        outer[i] *= quick_exp(sigma[i] * (start[i] - 0.5 * sigma[i]))
        outer_rise[i] = quick_exp(sigma[i] * step[i])
        drift[i], drift_rise[i] = loading[i] * (start[i] - 0.5 * loading[i]), loading[i] * step[i]
        forward[i], forward_rise[i] = quick_exp(drift[i]), quick_exp(drift_rise[i])
        per_deviation[i] = 1.0 / deviation[i]
        for k in range(1 if price_only else GAMMA_TERMS):
            total[k][i] = 0.0
    # Three short passes, because the processor overlaps their iterations and not one long one's.
    for j in range(length):
        steps = j  # converted inside the loop, it would keep that from vectorising
        for i in range(n):
            tail = fma(steps, drift_rise[i], drift[i]) - quick_log(outer[i] + strike[i])
            outers[j][i], d2[j][i] = outer[i], fma(tail, per_deviation[i], -0.5 * deviation[i])
            outer[i] *= outer_rise[i]
    for j in range(length):
        for i in range(n):
            bell[j][i] = quick_exp(-0.5 * d2[j][i] * d2[j][i])
    for j in range(length):
        for i in range(n):
            # One exponential serves both terms, as E[A | B] phi(d1) = (B + K) phi(d2).
            barrier, d1 = outers[j][i] + strike[i], d2[j][i] + deviation[i]
            tail = barrier * bell[j][i] * quick_normal_ratio(fabs(d1))
            asset = weight[i] * (forward[i] - tail if d1 > 0.0 else tail)
            tail = bell[j][i] * quick_normal_ratio(fabs(d2[j][i]))
            cash = weight[i] * (1.0 - tail if d2[j][i] > 0.0 else tail)
            total[VALUE][i] += fma(-barrier, cash, asset)
            if not price_only:
                density = weight[i] * bell[j][i] * NORMAL_PEAK * fabs(per_deviation[i]) / barrier
                inner_gain, outer_gain = barrier + inner_slide[i], outers[j][i] + outer_slide[i]
                total[CASH][i] += cash
                total[INNER][i] += asset
                total[OUTER][i] += outers[j][i] * cash
                total[INNER_GAMMA][i] += density * inner_gain * inner_gain
                total[CROSS_GAMMA][i] += density * inner_gain * outer_gain
                total[OUTER_GAMMA][i] += density * outer_gain * outer_gain
            weight[i] *= weight_rise[i]
            weight_rise[i] *= weight_bend[i]
            forward[i] *= forward_rise[i]
    for k in range(1 if price_only else GAMMA_TERMS):
        for i in range(queue.count):
            trades.total[k][queue.trade[i]] += total[k][i]


cdef void empty_queue(
    BlackTrades* trades, SegmentQueue* queue, int length, bint price_only
) noexcept nogil:
    if price_only:  # two calls, so that the compiler makes loops without the other terms
        sum_segments(trades, queue, length, True)
    else:
        sum_segments(trades, queue, length, False)
    queue.count = 0


cdef void average_black(
    Py_ssize_t n, BlackTrades* trades, int term_count, double tol
) noexcept nogil:
    """Average Black's formula over the outer leg, for n <= TRADES_AT_ONCE trades. One that this
    rule declines has no segments."""
    cdef SegmentQueue[QUEUES] queues
    cdef SegmentQueue* queue
    cdef bint price_only = term_count == PRICE_TERMS
    cdef int i, k, length
    plan_black(n, trades, price_only, LONG_SEGMENT if tol >= 1e-10 else SHORT_SEGMENT)
    for k in range(1 if price_only else GAMMA_TERMS):
        memset(trades.total[k], 0, n * sizeof(double))
    for k in range(QUEUES):
        queues[k].count = 0
    for i in range(n):
        length = <int>trades.length[i]
        queue = &queues[length // 2]
        for k in range(<int>trades.segments[i]):
            queue.trade[queue.count] = i
            queue.start[queue.count] = fma(k * length, trades.step[i], trades.start[i])
            queue.count += 1
            if queue.count == QUEUE_ROOM:
                empty_queue(trades, queue, length, price_only)
    for k in range(QUEUES):
        if queues[k].count:
            empty_queue(trades, &queues[k], 2 * k, price_only)


cdef bint conditional_black(JointLaw joint, Integral* integral, void* scratch) noexcept nogil:
    cdef BlackTrades* trades = <BlackTrades*>scratch
    if integral.derivative_pass or (has_gammas(integral) and not integral.payment.intrinsic):
        return False
    set_black_trade(
        trades, 0, integral, joint.inner.deviation, joint.outer.deviation,
        joint.copula.correlation, joint.tol,
    )
    average_black(1, trades, integral.term_count, joint.tol)
    get_black_totals(trades, 0, integral)
    return integral.node_count > 0
