# The trapezoid rule, for smooth laws under moderate dependence.
#
# The nodes are B's y = width * sinh(sinh(t) / BEND), for equally spaced t. The integrand is
# analytic and dies at both ends, so the error falls geometrically with the step. The outer sinh
# shortens long tails, and the inner one thins the nodes there, where little accuracy is needed.
# B's side of each node depends on neither strike nor forward, so the joint law keeps it for a whole
# book, while each trade takes its own range and its own number of halvings.

cdef enum:
    LEVELS = 4  # level 0 has nodes at the multiples of the first step, later ones halfway between

# These three, and the powers in `choose_spacing`, are tuned over random models for the fewest
# nodes. The error estimate does not rely on them.
cdef double SINH_WIDTH = 2.9, BEND = 0.55, FIRST_STEP = 0.865
# A smile's detail is no wider than its kernels, which crowd near the money. So do the nodes then.
# These factors on the width and on the step are tuned in the same way. Up to SMILE_RIDGE, a step
# that resolves the kernels resolves the copula's ridge too.
cdef double SMILE_WIDTH = 0.4, SMILE_STEP = 0.5, SMILE_RIDGE = 4.0
cdef double FURTHEST_T = 1.8  # 100 widths from the centre; a longer range suits the panels better
cdef double TRUST = 0.003  # the least share of the last change that is taken as the error
# The balance's error swings with the strike, and is under 1/32 of its usual size for few strikes.
cdef double BALANCE_ALLOWANCE = 32.0
cdef double LOOSEST = 1e-7  # two rules that are both far off agree more loosely than this by chance


cdef inline double y_at(ScaledLeg leg, double value) noexcept nogil:
    """The centred log-price y at which a weighted leg has this value."""
    if leg.linear:
        return (value - leg.level) / leg.unit
    return quick_log(clip(value * (1.0 / leg.level), TINY, HUGE))


cdef inline double t_of(JointLaw joint, double y) noexcept nogil:
    return arcsinh(BEND * arcsinh(y / joint.sinh_width))


cdef inline double t_at(JointLaw joint, ScaledLeg outer, double value) noexcept nogil:
    return t_of(joint, y_at(outer, value))


cdef inline double level_step(JointLaw joint, int level) noexcept nogil:
    return joint.first_step / (1 << max(level - 1, 0))


cdef void fill_node_table(
    JointLaw joint, int level, Py_ssize_t first, Py_ssize_t n, NodeTable* table
) noexcept nogil:
    cdef double[BLOCK] step
    cdef double* y = table.leg.y
    cdef double sinh, cosh, width = joint.sinh_width, h = level_step(joint, level)
    cdef bint linear = joint.outer.linear
    cdef Py_ssize_t i
    table.first, table.last = first, first + n
    for i in range(n):
        sinh_cosh((<int>first + <int>i + (0.5 if level else 0.0)) * h, &y[i], &step[i])
    for i in range(n):
        sinh_cosh(y[i] * (1.0 / BEND), &sinh, &cosh)
        y[i], step[i] = width * sinh, step[i] * cosh * (width * h / BEND)
    for i in range(n):
        # The nodes that fill the last vector lie far past the range, and must not overflow.
        table.leg.value[i] = y[i] if linear else exp(fmin(y[i], LOG_LIMIT))
        table.length[i] = step[i] if linear else table.leg.value[i] * step[i]
    joint.load(False, n, step, &table.leg)


cdef void choose_spacing(JointLaw joint) noexcept nogil:
    """Set the trapezoid rule's first step, and the width of the sinh map that spreads its nodes
    out in the tails. Nodes are closer for a sharper peak, a stronger dependence or a tighter
    tolerance."""
    cdef double peak = joint.outer.width, ridge = fmax(joint.copula.ridge_height, 1.0)
    joint.sinh_width = SINH_WIDTH * peak * exp(log(joint.outer.deviation / peak) / 3.0)
    joint.first_step = FIRST_STEP / (-log(fmin(joint.tol, LOOSEST)) * sqrt(sqrt(ridge)))
    if joint.inner.is_smile or joint.outer.is_smile:
        joint.sinh_width *= SMILE_WIDTH
        joint.first_step *= SMILE_STEP * sqrt(sqrt(fmin(ridge, SMILE_RIDGE)))
    joint.least_t = t_at(joint, joint.unit_outer, joint.unit_outer.least)
    joint.most_t = t_at(joint, joint.unit_outer, joint.unit_outer.most)


cdef int tabulate_nodes(JointLaw joint) except -1 nogil:
    """Tabulate the outer leg at the trapezoid rule's nodes, which all strikes then share.

    The nodes reach 50% further up than the outer leg's own range, since the inner leg's may be
    wider.
    """
    cdef ScaledLeg leg = joint.unit_outer
    cdef Py_ssize_t first, count
    cdef int level
    choose_spacing(joint)
    cdef double low = fmax(joint.least_t, -FURTHEST_T)
    cdef double high = fmin(t_of(joint, 1.5 * y_at(leg, leg.most)), FURTHEST_T)
    joint.tables = <NodeTable*>allocate(joint.levels * sizeof(NodeTable))
    for level in range(joint.levels):
        first = <Py_ssize_t>floor(low / level_step(joint, level))
        # A trade rounds its own count up to whole vectors, which can take it 7 nodes further.
        count = <Py_ssize_t>ceil(fmax(high, low) / level_step(joint, level)) + 7 - first
        count = min(whole_vectors(count, 8), BLOCK)
        fill_node_table(joint, level, first, count, &joint.tables[level])
    return 0


cdef inline double t_enclosing(
    JointLaw joint, ScaledLeg outer, double value, bint from_above
) noexcept nogil:
    """The coordinate t of the coarsest grid's nearest node above a value of the outer leg or,
    without `from_above`, below it.

    Counting the nodes is several times as quick as `t_at`, which serves past the table's ends.
    """
    cdef const NodeTable* table = joint.tables
    cdef double of_unit_leg = y_at(outer, value) if outer.linear else value / outer.level
    cdef Py_ssize_t i, below = 0, count = table.last - table.first
    for i in range(count):
        below += table.leg.value[i] < of_unit_leg
    if below == 0 or below == count:
        return t_at(joint, outer, value)
    return (table.first + below - 1 + from_above) * joint.first_step


cdef inline const Margin* margin_from(const Margin* margin, Py_ssize_t start) noexcept nogil:
    """A view of a copula's margin that begins at one node. Its arrays have one length, so one
    offset moves them all."""
    return <const Margin*>(<const double*>margin + start)


cdef void evaluate_nodes(
    JointLaw joint, const Integral* integral, const NodeTable* table, Py_ssize_t start,
    Py_ssize_t n, Nodes* nodes,
) noexcept nogil:
    """Write the integrands at n of a table's nodes, from the one at `start`."""
    cdef double[BLOCK] step
    cdef double* y = nodes.inner.y
    cdef double size = value_by_y(integral.outer, integral.outer.level), strike = integral.strike
    cdef double base = integral.outer.level if integral.outer.linear else 0.0
    cdef ScaledLeg inner = integral.inner
    cdef Py_ssize_t i
    nodes.outer_margin = margin_from(&table.leg.margin, start)
    for i in range(n):
        nodes.outer.value[i] = fma(size, table.leg.value[start + i], base)
        nodes.outer.mass[i] = table.leg.mass[start + i]
        nodes.length[i] = size * table.length[start + i]
        nodes.inner.value[i] = nodes.outer.value[i] + strike
    if integral.derivative_pass:
        memcpy(nodes.outer.y, &table.leg.y[start], n * sizeof(double))
        memcpy(nodes.outer.below, &table.leg.below[start], n * sizeof(double))
        memcpy(nodes.outer.above, &table.leg.above[start], n * sizeof(double))
    if inner.linear:  # two loops, or both sides of the choice would be computed
        for i in range(n):
            y[i], step[i] = y_at(inner, nodes.inner.value[i]), nodes.length[i] / inner.unit
    else:
        for i in range(n):
            y[i] = y_at(inner, nodes.inner.value[i])
            step[i] = nodes.length[i] / nodes.inner.value[i]
    joint.load(True, n, step, &nodes.inner)
    fill_terms(joint, integral, n, nodes)


cdef inline void add_by_fours(Py_ssize_t n, const double* terms, double* part) noexcept nogil:
    cdef double[8] lanes  # a whole vector of sums, which stay in registers
    cdef Py_ssize_t i, j
    for j in range(8):
        lanes[j] = 0.0
    for i in range(n // 8):
        for j in range(8):
            lanes[j] += terms[8 * i + j]
    for j in range(4):
        part[j] += lanes[j] + lanes[j + 4]


cdef void sum_level(
    JointLaw joint, Integral* integral, int level, double low, double high, Nodes* nodes,
    double[MAX_TERMS][4] part,
) noexcept nogil:
    """Sum one level's nodes from t = `low` to `high`, as four interleaved sums, from which
    coarser rules' sums follow too."""
    cdef double shift = 0.0 if level else 0.5, step = level_step(joint, level)
    cdef Py_ssize_t first = <Py_ssize_t>floor(low / step + shift), n
    cdef Py_ssize_t last = first + whole_vectors(<Py_ssize_t>ceil(high / step + shift) - first, 8)
    cdef NodeTable own
    cdef const NodeTable* table = &joint.tables[min(level, joint.levels - 1)]
    cdef bint is_shared = level < joint.levels and table.first <= first and last <= table.last
    cdef int k
    integral.node_count += last - first
    for k in range(integral.term_count):
        part[k][:] = [0.0, 0.0, 0.0, 0.0]
    while first < last:
        n = min(BLOCK, last - first)
        if not is_shared:
            fill_node_table(joint, level, first, n, &own)
            table = &own
        evaluate_nodes(joint, integral, table, first - table.first, n, nodes)
        for k in range(integral.term_count):
            add_by_fours(n, nodes.term[k], part[k])
        first += n


cdef bint trapezoid(JointLaw joint, Integral* integral, void* scratch) noexcept nogil:
    """Integrate by the trapezoid rule, halving the step until the error is small enough. Return
    false if it does not become so."""
    cdef double[MAX_TERMS][4] part
    cdef double[MAX_TERMS] change, earlier
    # One end of the range is always B's own.
    cdef double low = joint.least_t, high = joint.most_t
    if integral.put:
        low = t_enclosing(joint, integral.outer, integral.start, False)
    else:
        high = t_enclosing(joint, integral.outer, integral.end, True)
    # What a misplaced probability can cost at most, as a share of the scale.
    cdef double farthest = fmax(integral.end - integral.pivot, integral.pivot - integral.start)
    farthest /= integral.scale
    cdef double total, last_change, earlier_change, tol = fmin(integral.tol, LOOSEST)
    cdef int level, k
    if not (-FURTHEST_T < low and high < FURTHEST_T):
        return False
    for level in range(LEVELS):
        sum_level(joint, integral, level, low, high, <Nodes*>scratch, part)
        # How far the rules with twice and four times the step are from this one.
        for k in range(integral.term_count):
            total = (part[k][0] + part[k][2]) + (part[k][1] + part[k][3])
            if level == 0:
                change[k] = (part[k][0] + part[k][2]) - (part[k][1] + part[k][3])
                earlier[k] = fabs(part[k][0] - part[k][2]) + fabs(part[k][1] - part[k][3])
                integral.total[k] = total
            else:
                earlier[k], change[k] = change[k], 0.5 * (total - integral.total[k])
                integral.total[k] += change[k]
        weigh_derivatives(integral)
        last_change = earlier_change = 0.0
        for k in range(integral.term_count):
            last_change = fmax(fabs(change[k]) * integral.weight[k], last_change)
            earlier_change = fmax(fabs(earlier[k]) * integral.weight[k], earlier_change)
        # At the geometric rate the next halving gains the square of what the last one did. Only a
        # part of that is counted on, and only if the balance, whose true value is known, bears it
        # out with room to spare. The balance also fails when all the rules miss one narrow peak.
        integral.error = fmax(
            last_change * clip(10.0 * last_change / fmax(earlier_change, TINY), TRUST, 1.0),
            8.0 * fabs(integral.total[BALANCE]) * integral.weight[BALANCE],
        )
        # A peak far out in a tail has too little probability to upset the balance by much, and need
        # not shrink at that rate. So the whole of the last change counts, as far as the imbalance
        # could explain it from the end of the range.
        integral.error = fmax(
            integral.error,
            fmin(last_change, BALANCE_ALLOWANCE * farthest * fabs(integral.total[BALANCE])),
        )
        if integral.error <= tol:
            return True
        if level and not last_change < 0.05 * earlier_change:
            break  # a rule that gains no more than a fourth power of the step is not geometric
    return False
