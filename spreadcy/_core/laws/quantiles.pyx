# Quantiles: interpolation between the edges of a law's cells, then Newton's method.


cdef inline double normal_score(double below, double above) noexcept nogil:
    return normal_quantile(fmax(below, TINY), fmax(above, TINY))


cdef const Edge* edge_before(Law law, double below, double above) noexcept nogil:
    cdef Py_ssize_t low = 0, high = law.edge_count - 1, middle
    cdef const Edge* edge
    while high - low > 1:
        middle = (low + high) // 2
        edge = &law.edges[middle]
        if (edge.below <= below) if below < above else (edge.above >= above):
            low = middle
        else:
            high = middle
    return &law.edges[low]


cdef void bracket_in_blend(
    Law law, double below, double above, double* low, double* high
) noexcept nogil:
    """Bracket a blend's quantile, which lies between those of its laws."""
    cdef const Component* part
    cdef const Edge* edge
    cdef double start, end
    cdef Py_ssize_t k
    low[0], high[0] = INFINITY, -INFINITY
    for k in range(law.component_count):
        part = &law.components[k]
        if (<Law>part.law).normal:
            start = end = (<Law>part.law).deviation * normal_score(below, above)
        else:
            edge = edge_before(<Law>part.law, below, above)
            start, end = edge.y, edge[1].y
        low[0], high[0] = fmin(low[0], blend_y(part, start)), fmax(high[0], blend_y(part, end))


cdef void quantiles(
    Law law, Py_ssize_t n, const double* below, const double* above, double* y
) noexcept nogil:
    """Write the quantiles of a law, as centred log-prices y, for n <= BLOCK probabilities and their
    complements.

    An interpolation gives the start, and Newton's method refines it. Both work on the normal score
    of the probability, which is nearly linear in y. A step that would leave the bracket bisects it
    instead, and a point that has converged is not moved again.
    """
    cdef double[BLOCK] target, low, high, p, q, density, p_high, q_high, settled
    cdef double z, step, trial, unsettled
    cdef const Edge* edge
    cdef Py_ssize_t i, _
    for i in range(n):
        target[i] = normal_score(below[i], above[i])
    if law.normal:
        for i in range(n):
            y[i] = law.deviation * target[i]
        return
    if law.component_count:
        for i in range(n):
            bracket_in_blend(law, below[i], above[i], &low[i], &high[i])
        law.evaluate(n, low, p, q, density)
        law.evaluate(n, high, p_high, q_high, density)
    else:
        for i in range(n):
            edge = edge_before(law, below[i], above[i])
            low[i], p[i], q[i] = edge.y, edge.below, edge.above
            high[i], p_high[i], q_high[i] = edge[1].y, edge[1].below, edge[1].above
    for i in range(n):
        z = normal_score(p[i], q[i])
        step = (target[i] - z) / fmax(normal_score(p_high[i], q_high[i]) - z, TINY)
        y[i], settled[i] = low[i] + (high[i] - low[i]) * clip(step, 0.0, 1.0), 0.0
    for _ in range(60):  # enough for bisection alone to reach rounding
        law.evaluate(n, y, p, q, density)
        for i in range(n):
            z = normal_score(p[i], q[i])
            low[i] = y[i] if z <= target[i] else low[i]
            high[i] = y[i] if z >= target[i] else high[i]
            trial = y[i] + (target[i] - z) * NORMAL_PEAK * exp(-0.5 * z * z) / density[i]
            step = clip(trial, low[i], high[i]) - trial
            trial = trial if step == 0.0 else 0.5 * (low[i] + high[i])
            y[i] = trial if settled[i] == 0.0 else y[i]
            # Newton's error squares, so a miss of 1e-8 has just become rounding.
            settled[i] += 1.0 if fabs(target[i] - z) + fabs(step) * 1e300 < 1e-8 else 0.0
        unsettled = 0.0
        for i in range(n):
            unsettled += settled[i] == 0.0
        if unsettled == 0.0:
            return


def fill_quantiles(Law law, lower_tail, upper_tail, result):
    cdef Buffer below = Buffer(lower_tail), above = Buffer(upper_tail, below.size)
    cdef Buffer out = Buffer(result, below.size, writable=True)
    cdef Py_ssize_t start = 0
    with nogil:
        while start < out.size:
            quantiles(
                law, min(BLOCK, out.size - start),
                below.data + start, above.data + start, out.data + start,
            )
            start += BLOCK
            if start % (1024 * BLOCK) == 0:
                check_signals()
