# Adaptive Gauss-Lobatto panels, for cusps, near-perfect dependence and legs of unlike widths.
#
# The range is cut into pieces that start at each leg's centre and stretch away from it on a
# logarithmic scale. Points are offsets from there, so a peak narrower than the spacing of doubles
# at the price is still resolved. The panel with the largest error is then halved, again and again.


cdef enum:
    MAX_PIECES = 6  # two on each side of each leg's centre, and two from B = 0
    MAX_PANELS = 1500  # a few milliseconds; past it, only rounding is being refined
    PANELS_AT_ONCE = 8  # their nodes must fit in a BLOCK

# Where two pieces meet, each rounds the point in its own way, so a step there could be counted
# twice, or not at all. Half way between the anchors, like legs would put one exactly there.
cdef double MEETING = 0.4871
# A constant leg's blurred step ends at this t, eight deviations out. It gets panels of its own, as
# halving would take many rounds to find it.
cdef double STEP_END = 2.2


# A point from which pieces of the range stretch away.
cdef struct Anchor:
    double inner  # the legs' values here
    double outer
    double inner_y
    double outer_y
    double place  # the distance from B's centre, kept to more digits than the values can hold
    double finest  # the length of the finest detail here
    bint is_step  # whether a constant leg has all its mass here


cdef struct Piece:
    Anchor anchor
    double direction  # the piece's points are anchor + direction * finest * expm1(t)


cdef struct Panel:
    int piece
    double start  # in t
    double end
    PanelSums sums


cdef struct Panels:
    Nodes nodes
    int piece_count
    Piece[MAX_PIECES] pieces
    Py_ssize_t count
    Panel[MAX_PANELS] panel


cdef inline double offset_in_y(ScaledLeg leg, double value, double distance) noexcept nogil:
    """The centred log-price y of a weighted leg's value, which lies at `distance` from the leg's
    centre."""
    if leg.linear:
        return distance / leg.unit
    return log1p(distance / leg.level) if value > 0.5 * leg.level else log(value / leg.level)


cdef void place_leg(
    ScaledLeg leg, double value, double y, const double* offset, const double* length,
    double* values, double* ys, double* steps,
) noexcept nogil:
    """At each node of a panel, write a weighted leg's value, its centred log-price y, and the
    step in y. The nodes lie at `offset` from a point where the leg has this `value` and this
    `y`."""
    cdef Py_ssize_t j
    for j in range(ORDER):
        values[j] = value + offset[j]
        ys[j] = y + (offset[j] / leg.unit if leg.linear else log1p(offset[j] * (1.0 / value)))
        steps[j] = length[j] / value_by_y(leg, values[j])


cdef Anchor anchor_at(
    JointLaw joint, const Integral* integral, double inner, double outer, double from_inner,
    double from_outer,
) noexcept nogil:
    """Describe a point from which quadrature panels grow outwards. There the two weighted legs
    have the values `inner` and `outer`, at these distances from their centres."""
    cdef Anchor anchor
    anchor.inner, anchor.outer, anchor.place = inner, outer, from_outer
    anchor.inner_y = offset_in_y(integral.inner, inner, from_inner)
    anchor.outer_y = offset_in_y(integral.outer, outer, from_outer)
    cdef double inner_detail = joint.inner.width * value_by_y(integral.inner, integral.inner.level)
    anchor.finest = fmin(INFINITY if integral.outer.linear else outer, fmin(
        INFINITY if integral.skips_step else fabs(from_inner) + inner_detail,
        fabs(from_outer) + joint.outer.width * value_by_y(integral.outer, integral.outer.level),
    ))
    anchor.is_step = (joint.inner.certain and not from_inner) or (
        joint.outer.certain and not from_outer
    )
    return anchor


cdef inline double gap_between(
    ScaledLeg outer, const Anchor* first, const Anchor* second
) noexcept nogil:
    if outer.linear or fabs(first.place) < first.outer:
        return second.place - first.place
    return second.outer - first.outer


cdef inline double sum_panel(const double* terms, double* error) noexcept nogil:
    """Sum the Gauss-Lobatto terms of one panel. Write an estimate of the error, from the
    integrand's four highest Legendre coefficients."""
    cdef double[4] moment = [0.0, 0.0, 0.0, 0.0]
    cdef double total = 0.0, size = 0.0, rough
    cdef Py_ssize_t j, k
    for j in range(ORDER):
        total += terms[j]
        size += fabs(terms[j])
        for k in range(4):
            moment[k] += terms[j] * lobatto.legendre[j][k]
    # The top two can both be small by chance, so the two before them set a floor. Its factor
    # is about what a resolved integrand loses over two degrees.
    rough = fmax(fabs(moment[2]) + fabs(moment[3]), 0.15 * (fabs(moment[0]) + fabs(moment[1])))
    # A step hides from the rule by up to twice that. Where it is not even a fiftieth of the
    # integrand, the nodes may see only the foot of a peak.
    error[0] = rough * (32.0 if 50.0 * rough > size else 2.0)
    return total


cdef inline void add_panel(Panels* panels, double start, double end) noexcept nogil:
    cdef Panel* panel = &panels.panel[panels.count]
    panel.piece, panel.start, panel.end = panels.piece_count, start, end
    panels.count += 1


cdef void add_piece(Panels* panels, const Anchor* anchor, double length) noexcept nogil:
    """Add a piece of the range of integration, which runs for `length` from an anchor, and cut
    it into its first panels. They are laid out in t, the logarithm of the distance, and are
    shortest in t at the far end."""
    cdef double start, end = log1p(fabs(length) / anchor.finest)
    cdef double span = 1.5  # in t, so the last panel holds three quarters of the piece
    cdef double near = STEP_END if anchor.is_step and end > 2.0 * STEP_END else 0.0
    panels.pieces[panels.piece_count].anchor = anchor[0]
    panels.pieces[panels.piece_count].direction = 1.0 if length > 0.0 else -1.0
    while end > near:
        start = end - span if end - near > 1.25 * span else near  # leave no sliver
        add_panel(panels, start, end)
        end, span = start, 2.0 * span
    if near:
        add_panel(panels, 0.5 * near, near)
        add_panel(panels, 0.0, 0.5 * near)
    panels.piece_count += 1


cdef void lay_out_panels(JointLaw joint, const Integral* integral, Panels* panels) noexcept nogil:
    cdef Anchor[3] anchors
    cdef double a = integral.inner.level, b = integral.outer.level, strike = integral.strike
    cdef double start = integral.start, end = integral.end, apart = a - strike - b, gap
    cdef int count = 1, i, first = 1
    if start < b < end:
        anchors[count] = anchor_at(joint, integral, b + strike, b, -apart, 0.0)
        count += 1
    if start < a - strike < end and (apart != 0.0 or count == 1):
        anchors[count] = anchor_at(joint, integral, a, a - strike, 0.0, apart)
        count += 1
    if count == 3 and apart < 0.0:
        anchors[1], anchors[2] = anchors[2], anchors[1]
    panels.count = panels.piece_count = 0
    if count == 1 or (start < 0.25 * anchors[1].outer and not integral.outer.linear):
        # Towards B = 0 the scale is logarithmic from below.
        first = 0
        anchors[0] = anchor_at(
            joint, integral, start + strike, start, start + strike - a, start - b
        )
    else:
        add_piece(panels, &anchors[1], start - anchors[1].outer)
    for i in range(first, count - 1):
        gap = gap_between(integral.outer, &anchors[i], &anchors[i + 1])
        add_piece(panels, &anchors[i], MEETING * gap)
        add_piece(panels, &anchors[i + 1], (MEETING - 1.0) * gap)
    add_piece(panels, &anchors[count - 1], end - anchors[count - 1].outer)


cdef void evaluate_panels(
    JointLaw joint, const Integral* integral, Panels* panels, Py_ssize_t n, Panel** chosen
) noexcept nogil:
    cdef double[BLOCK] inner_step, outer_step
    cdef double[ORDER] offset
    cdef double start, span, direction
    cdef Nodes* nodes = &panels.nodes
    cdef PanelSums* sums
    cdef Anchor anchor
    cdef Py_ssize_t m, i, j
    cdef int k
    for m in range(n):
        anchor = panels.pieces[chosen[m].piece].anchor
        direction = panels.pieces[chosen[m].piece].direction
        start, span, i = chosen[m].start, chosen[m].end - chosen[m].start, m * ORDER
        for j in range(ORDER):
            offset[j] = anchor.finest * expm1(fma(span, lobatto.node[j], start))
            nodes.length[i + j] = span * lobatto.weight[j] * (offset[j] + anchor.finest)
            offset[j] *= direction
        place_leg(
            integral.inner, anchor.inner, anchor.inner_y, offset, &nodes.length[i],
            &nodes.inner.value[i], &nodes.inner.y[i], &inner_step[i],
        )
        place_leg(
            integral.outer, anchor.outer, anchor.outer_y, offset, &nodes.length[i],
            &nodes.outer.value[i], &nodes.outer.y[i], &outer_step[i],
        )
    joint.load(True, n * ORDER, inner_step, &nodes.inner)
    joint.load(False, n * ORDER, outer_step, &nodes.outer)
    nodes.outer_margin = &nodes.outer.margin
    fill_terms(joint, integral, n * ORDER, nodes)
    for m in range(n):
        sums, i = &chosen[m].sums, m * ORDER
        for k in range(integral.term_count):
            sums.total[k] = sum_panel(&nodes.term[k][i], &sums.error[k])
        direction = panels.pieces[chosen[m].piece].direction
        guard_panel(joint.copula, integral, nodes, i, direction, sums)


cdef void add_up_panels(Integral* integral, const Panels* panels) noexcept nogil:
    cdef double[MAX_TERMS] error
    cdef Py_ssize_t i
    cdef int k
    for k in range(integral.term_count):
        integral.total[k] = error[k] = 0.0
        for i in range(panels.count):
            integral.total[k] += panels.panel[i].sums.total[k]
            error[k] += panels.panel[i].sums.error[k]
    integral.total[BALANCE] += integral.step_balance
    weigh_derivatives(integral)
    integral.error = 0.0
    for k in range(integral.term_count):
        integral.error = fmax(error[k] * integral.weight[k], integral.error)


cdef void halve_panels(JointLaw joint, const Integral* integral, Panels* panels) noexcept nogil:
    """Halve every panel whose error is about the mean or more."""
    cdef Panel* chosen[PANELS_AT_ONCE]
    cdef Py_ssize_t i, n = 0, count = panels.count
    cdef double largest
    cdef int k
    for i in range(count):
        largest = 0.0
        for k in range(integral.term_count):
            largest = fmax(panels.panel[i].sums.error[k] * integral.weight[k], largest)
        if largest * count < 0.99 * integral.error or panels.count == MAX_PANELS:
            continue
        chosen[n], chosen[n + 1] = &panels.panel[i], &panels.panel[panels.count]
        chosen[n + 1][0] = chosen[n][0]
        chosen[n].end = chosen[n + 1].start = 0.5 * (chosen[n].start + chosen[n].end)
        panels.count += 1
        n += 2
        if n == PANELS_AT_ONCE:
            evaluate_panels(joint, integral, panels, n, chosen)
            n = 0
    if n:
        evaluate_panels(joint, integral, panels, n, chosen)


cdef bint lobatto_panels(JointLaw joint, Integral* integral, void* scratch) noexcept nogil:
    """The rule of last resort: it never declines, but its error may stay above the tolerance."""
    cdef Panels* panels = <Panels*>scratch
    cdef Panel* chosen[PANELS_AT_ONCE]
    cdef double imbalance, target = integral.tol
    cdef Py_ssize_t i, n
    lay_out_panels(joint, integral, panels)
    for i in range(panels.count):
        n = i % PANELS_AT_ONCE
        chosen[n] = &panels.panel[i]
        if n + 1 == PANELS_AT_ONCE or i + 1 == panels.count:
            evaluate_panels(joint, integral, panels, n + 1, chosen)
    while True:
        add_up_panels(integral, panels)
        imbalance = fabs(integral.total[BALANCE]) * integral.weight[BALANCE]
        # If the balance fails, the estimates have missed something, so ask more of them. After a
        # factor of a million, it is the laws' own error that it shows.
        if integral.error <= target and imbalance > integral.tol and target > 1e-6 * integral.tol:
            target = integral.error / 16.0
        if not integral.error > target or panels.count == MAX_PANELS:
            break
        halve_panels(joint, integral, panels)
    integral.error = fmax(integral.error, imbalance)
    integral.node_count += 2 * ORDER * panels.count
    return True
