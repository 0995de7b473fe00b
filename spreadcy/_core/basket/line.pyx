# Two rules for one integral along a line. A basket's price is one such integral inside another.

cdef enum:
    FIRST_NODES = 32  # of the trapezoid rule, which halves its step up to three times
    MOST_LINE_PANELS = 400  # a step takes forty; past this, only rounding is being refined
    MOST_BREAKS = 20

cdef double LINE_TRUST = 0.01  # the least share of the last change that is taken as the error


cdef struct Estimate:
    double value
    double error


@cython.no_gc
cdef class Integrand:
    cdef int fill(self, Py_ssize_t n, const double* t, double* values) except -1 nogil:
        """Its values at n <= BLOCK ascending points."""
        return 0


cdef int line_trapezoid(
    Integrand integrand, double start, double end, double tol, Estimate* result
) except -1 nogil:
    """For a smooth integrand that dies at both ends. Says whether the tolerance was met."""
    cdef double[BLOCK] t, values
    cdef double[4] part = [0.0, 0.0, 0.0, 0.0]
    cdef double step = (end - start) / FIRST_NODES, change, earlier
    cdef int i, level, n = FIRST_NODES
    for i in range(n):
        t[i] = start + i * step
    integrand.fill(n, t, values)
    for i in range(n):
        part[i % 4] += step * values[i]
    # How far the rules with twice and four times the step are from this one.
    result.value = (part[0] + part[2]) + (part[1] + part[3])
    change = (part[0] + part[2]) - (part[1] + part[3])
    earlier = 2.0 * (fabs(part[0] - part[2]) + fabs(part[1] - part[3]))
    for level in range(4):
        # At the geometric rate, the next halving gains more than the last one did.
        result.error = fabs(change) * clip(10.0 * fabs(change) / (earlier + TINY), LINE_TRUST, 1.0)
        if result.error <= tol and fabs(change) <= fmax(0.05 * earlier, 0.1 * tol):
            return True
        if level == 3 or (level and not fabs(change) < 0.1 * earlier):
            break
        for i in range(n):
            t[i] = start + (i + 0.5) * step
        integrand.fill(n, t, values)
        earlier, change = fabs(change), -0.5 * result.value
        for i in range(n):
            change += 0.5 * step * values[i]
        result.value, step, n = result.value + change, 0.5 * step, 2 * n
    return False


cdef struct LinePanel:
    double start
    double end
    Estimate total


cdef int fill_panels(Integrand integrand, int count, LinePanel* panels) except -1 nogil:
    """Of `count` panels in a row."""
    cdef double[BLOCK] t, values
    cdef double length
    cdef int first = 0, n, k, j
    while first < count:
        n = min(count - first, BLOCK // ORDER)
        for k in range(n):
            length = panels[first + k].end - panels[first + k].start
            for j in range(ORDER):
                t[k * ORDER + j] = fma(length, lobatto.node[j], panels[first + k].start)
        integrand.fill(n * ORDER, t, values)
        for k in range(n):
            length = panels[first + k].end - panels[first + k].start
            for j in range(ORDER):
                values[k * ORDER + j] *= length * lobatto.weight[j]
            panels[first + k].total.value = sum_panel(
                values + k * ORDER, &panels[first + k].total.error
            )
        first += n
    return 0


cdef int line_panels(
    Integrand integrand, double start, double end, int count, double* breaks, double margin,
    double tol, Estimate* result,
) except -1 nogil:
    """Gauss-Lobatto panels, of which the worst is halved until the tolerance is met.

    They first end at the `breaks`, which are sorted here. A step may lie on a break, so the panels
    keep a `margin` from each, which is too small to matter.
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
        if cut > edge + 4.0 * margin:
            panels[n].start, panels[n].end, n = edge + margin, cut - margin, n + 1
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
