# Two rules for one integral along a line. A basket's price is one such integral inside another.

cdef enum:
    FIRST_NODES = 32  # of the trapezoid rule, which halves its step up to three times
    MOST_LINE_PANELS = 400  # a step takes forty; past this, only rounding is being refined
    MOST_BREAKS = 50  # two legs' marks and far peaks, and twenty turning points

# The least share of the trapezoid rule's last change that is taken as its error. A law with rare
# jumps has a second, finer scale, of which a halving may leave a third. A lognormal law has none.
cdef double LINE_TRUST = 0.3, LOGNORMAL_TRUST = 0.01
# These panels do not end at the kinks that a nearly singular copula makes. In the sweeps, a kink
# between two nodes has cost up to three times a panel's estimate.
cdef double KINK_ALLOWANCE = 6.0
cdef double TURN_COS = 0.9807852804032304, TURN_SIN = 0.19509032201612825  # of 2 pi / FIRST_NODES


cdef struct Estimate:
    double value
    double error


@cython.no_gc
cdef class Integrand:
    cdef int gap_count  # of the functions whose turning points `turning_points.pyx` finds

    cdef int fill(self, Py_ssize_t n, const double* t, double* values) except -1 nogil:
        """The integrand's values at n <= BLOCK ascending points."""
        return 0

    cdef int fill_gaps(self, int k, Py_ssize_t n, const double* z, double* gaps) except -1 nogil:
        """Write gap k at n <= BLOCK normal scores. A gap changes sign where the option comes into
        the money along one ridge of the copulas."""
        return 0


cdef double ripple(const double* folded) noexcept nogil:
    """Estimate the trapezoid rule's error, as the larger of two Fourier coefficients of its
    samples.

    The coefficient at the highest frequency is the gap from the rule with twice the step. It is
    real, so it can vanish by chance. The coefficient just below it is complex, and so does not.
    `folded` has the sums of the samples whose positions are equal modulo FIRST_NODES.
    """
    cdef double highest = 0.0, re = 0.0, im = 0.0, signed_sum
    cdef int i
    for i in range(FIRST_NODES):
        signed_sum = -folded[i] if i % 2 else folded[i]
        highest += signed_sum
        re, im = re * TURN_COS - im * TURN_SIN + signed_sum, re * TURN_SIN + im * TURN_COS
    return fmax(fabs(highest), sqrt(re * re + im * im))


cdef int line_trapezoid(
    Integrand integrand, double start, double end, double tol, Estimate* result,
    double trust=LINE_TRUST,
) except -1 nogil:
    """Integrate a smooth function that dies at both ends, by the trapezoid rule. Return whether
    the tolerance was met."""
    cdef double[BLOCK] t, values
    cdef double[FIRST_NODES] folded, coarser
    cdef double[4] part = [0.0, 0.0, 0.0, 0.0]
    cdef double step = (end - start) / FIRST_NODES, change, earlier
    cdef int i, level, n = FIRST_NODES
    for i in range(n):
        t[i] = start + i * step
    integrand.fill(n, t, folded)
    for i in range(n):
        part[i % 4] += step * folded[i]
    # How far the rule with four times the step is from this one, whatever its phase.
    earlier = 2.0 * (fabs(part[0] - part[2]) + fabs(part[1] - part[3]))
    for level in range(4):
        result.value, change = 0.0, step * ripple(folded)
        for i in range(FIRST_NODES):
            result.value += step * folded[i]
            coarser[i], folded[i] = folded[i], 0.0
        # At the geometric rate, the next halving gains more than the last one did.
        result.error = change * clip(10.0 * change / (earlier + TINY), trust, 1.0)
        if result.error <= tol and change <= fmax(0.05 * earlier, 0.1 * tol):
            return True
        if level == 3 or (level and not change < 0.1 * earlier):
            break
        for i in range(n):
            t[i] = start + (i + 0.5) * step
        integrand.fill(n, t, values)
        for i in range(FIRST_NODES):
            folded[2 * i % FIRST_NODES] += coarser[i]
        for i in range(n):
            folded[(2 * i + 1) % FIRST_NODES] += values[i]
        earlier, step, n = change, 0.5 * step, 2 * n
    return False


cdef struct LinePanel:
    double start
    double end
    Estimate total


cdef int fill_panels(Integrand integrand, int count, LinePanel* panels) except -1 nogil:
    """Compute the Gauss-Lobatto sum, and its error, on each of `count` panels."""
    cdef double[BLOCK] t, values
    cdef double length
    cdef int first = 0, n, k, j
    while first < count:
        n = min(count - first, BLOCK // ORDER)
        for k in range(n):
            length = panels[first + k].end - panels[first + k].start
            # Each node is placed from its nearer end, since the other may be far out in a heavy
            # tail, and would then round it past a step.
            for j in range(ORDER // 2):
                t[k * ORDER + j] = fma(length, lobatto.node[j], panels[first + k].start)
                t[(k + 1) * ORDER - 1 - j] = fma(-length, lobatto.node[j], panels[first + k].end)
        integrand.fill(n * ORDER, t, values)
        for k in range(n):
            length = panels[first + k].end - panels[first + k].start
            for j in range(ORDER):
                values[k * ORDER + j] *= length * lobatto.weight[j]
            panels[first + k].total.value = sum_panel(
                values + k * ORDER, &panels[first + k].total.error
            )
            panels[first + k].total.error *= KINK_ALLOWANCE
        first += n
    return 0


cdef int line_panels(
    Integrand integrand, double start, double end, int count, double* breaks, double clearance,
    double tol, Estimate* result,
) except -1 nogil:
    """Integrate by Gauss-Lobatto panels, halving the worst until the tolerance is met.

    The first panels run between the points `breaks`, which are sorted here. The integrand may jump
    at a break, so the panels stop a negligible `clearance` short of each.
    """
    cdef LinePanel[MOST_LINE_PANELS] panels
    cdef LinePanel[2] halves
    cdef double edge = start, cut
    cdef int i, j, worst, n = 0
    for i in range(1, count):
        cut, j = breaks[i], i
        while j and breaks[j - 1] > cut:
            breaks[j], j = breaks[j - 1], j - 1
        breaks[j] = cut
    for i in range(count + 1):
        cut = fmin(breaks[i], end) if i < count else end
        if cut > edge + 4.0 * clearance:
            panels[n].start, panels[n].end, n = edge + clearance, cut - clearance, n + 1
        edge = fmax(edge, cut)
    fill_panels(integrand, n, panels)
    while True:
        result.value, result.error, worst = 0.0, 0.0, 0
        for i in range(n):
            result.value += panels[i].total.value
            result.error += panels[i].total.error
            worst = i if panels[i].total.error > panels[worst].total.error else worst
        if not result.error > tol or n == MOST_LINE_PANELS:
            return 0
        halves[0] = halves[1] = panels[worst]
        halves[0].end = halves[1].start = 0.5 * (panels[worst].start + panels[worst].end)
        fill_panels(integrand, 2, halves)
        panels[worst], panels[n], n = halves[0], halves[1], n + 1
