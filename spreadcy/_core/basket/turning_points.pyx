# Where a basket's panels must end if its legs are almost perfectly dependent.
#
# The legs then move along one path, and the option is exercised where a *gap* along that path, such
# as their sum less the strike, has one sign. If the gap turns back just past zero, that region is
# so short that it can lie between two nodes. A panel that ends at the turning point has a node
# inside it.
#
# Each part of a mixture has its own path, along its own ridge, so an integrand can have many gaps.

cdef enum:
    SCAN_POINTS = 160  # a tenth of a deviation apart, and at most BLOCK
    ZOOM_POINTS = 17  # each zoom narrows the search eightfold
    ZOOMS = 9  # to 1e-9 of a deviation, where a smooth gap is flat to rounding

cdef double LEAST_TURN = 1e-12  # a smaller turn in a gap, whose size is about 1, is rounding


cdef double turning_point(
    Integrand integrand, int k, double low, double high, double side
) except? -1 nogil:
    """Find gap k's minimum between two points or, if `side` is -1, its maximum. Stop once the gap
    has passed zero, or plainly will not reach it."""
    cdef double[ZOOM_POINTS] t, gaps
    cdef int i, best = 1, _
    for _ in range(ZOOMS):
        for i in range(ZOOM_POINTS):
            t[i] = low + (high - low) * i / (ZOOM_POINTS - 1)
        integrand.fill_gaps(k, ZOOM_POINTS, t, gaps)
        best = 1
        for i in range(2, ZOOM_POINTS - 1):
            best = i if side * gaps[i] < side * gaps[best] else best
        low, high = t[best - 1], t[best + 1]
        if not 0.0 <= side * gaps[best] <= 4.0 * fabs(
            gaps[best - 1] + gaps[best + 1] - 2.0 * gaps[best]
        ):
            break
    return t[best]


cdef int add_turns_of_gap(
    Integrand integrand, int k, double start, double end, double* points, int count
) except -1 nogil:
    """Append the turning points of an integrand's gap k to the first `count` of `points`, which
    has room for MOST_BREAKS. Return the new count."""
    cdef double[SCAN_POINTS] t, gaps
    cdef double before, after
    cdef int i
    for i in range(SCAN_POINTS):
        t[i] = start + (end - start) * i / (SCAN_POINTS - 1)
    integrand.fill_gaps(k, SCAN_POINTS, t, gaps)
    for i in range(1, SCAN_POINTS - 1):
        before, after = gaps[i - 1] - gaps[i], gaps[i + 1] - gaps[i]
        if count < MOST_BREAKS and before * after >= 0.0 and fabs(before + after) > LEAST_TURN:
            points[count] = turning_point(
                integrand, k, t[i - 1], t[i + 1], 1.0 if before + after > 0.0 else -1.0
            )
            count += 1
    return count


cdef int add_turning_points(
    Integrand integrand, double start, double end, double* points, int count
) except -1 nogil:
    """Append the turning points of all an integrand's gaps, and return the new count."""
    cdef int k
    for k in range(integrand.gap_count):
        count = add_turns_of_gap(integrand, k, start, end, points, count)
    return count
