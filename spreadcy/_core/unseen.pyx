"""What can lie between a panel's nodes, where no estimate from the integrand alone would see it."""

from libc.math cimport INFINITY, fabs

from .integrand cimport CASH, INNER, INNER_GAMMA, OUTER, VALUE, Leg, LegNodes, gain
from .rules cimport ORDER, rules
from .vecmath cimport TINY, fmax, fmin, log

cdef double SHARP_RIDGE = 4.0
cdef double MASS_NOISE = 2e-13  # a law's cells meet with small steps, which its density lacks


cdef void add_unseen(
    Kernel copula, const Trade* trade, const Nodes* nodes, Py_ssize_t first, double direction,
    Sums* sums,
) noexcept nogil:
    """For the panel whose nodes start at `first`, and rise in price if `direction` is 1."""
    inspect_mass(trade, trade.inner, &nodes.inner, nodes, first, sums)
    inspect_mass(trade, trade.outer, &nodes.outer, nodes, first, sums)
    if copula.ridge > SHARP_RIDGE:
        inspect_ridge(copula, trade, nodes, first, direction, sums)


cdef void inspect_mass(
    const Trade* trade, Leg leg, const LegNodes* own, const Nodes* nodes, Py_ssize_t first,
    Sums* sums,
) noexcept nogil:
    """The nodes' mass must be the rise in the leg's distribution function over the panel.

    A narrow peak between two nodes, as rare jumps of one size make, shows in no other way.
    """
    cdef Py_ssize_t i, last = first + ORDER - 1
    cdef double largest = fmax(fabs(own.value[first]), fabs(own.value[last]))
    cdef double lost = fabs(
        own.below[last] - own.below[first] if own.below[first] < 0.5
        else own.above[last] - own.above[first]
    )
    for i in range(first, last + 1):
        lost -= own.mass[i]
    lost = fabs(lost)
    if not lost * (1.0 if leg.linear else fmax(largest / leg.mean, 1.0)) > MASS_NOISE:
        return
    sums.error[VALUE] += lost * fmax(
        fabs(nodes.outer.value[first] - trade.middle), fabs(nodes.outer.value[last] - trade.middle)
    )
    if trade.terms > CASH:
        sums.error[CASH] += lost
        sums.error[INNER if own == &nodes.inner else OUTER] += lost * largest


cdef inline bint may_dip(const double* gap, const double* slope, double apart) noexcept nogil:
    """Whether a function with one sign at two nodes may have the other between them."""
    cdef double first = -slope[0] * apart / gap[0], second = slope[1] * apart / gap[1]
    if not gap[0] * gap[1] > 0.0:
        return False
    if first > 0.0 and second > 0.0:  # it turns
        return fmax(fabs(slope[0]), fabs(slope[1])) * apart > 0.5 * fmin(fabs(gap[0]), fabs(gap[1]))
    return fmax(first, second) > 1.5


cdef void odds_gap(
    const Nodes* nodes, Py_ssize_t first, double along, double direction, double* gap, double* slope
) noexcept nogil:
    """The distance from the ridge in log-odds, where a tail's own decay hides no turn."""
    cdef double u_below, u_above, v_below, v_above
    cdef Py_ssize_t i, j
    for j in range(ORDER):
        i = first + j
        u_below, u_above = fmax(nodes.inner.below[i], TINY), fmax(nodes.inner.above[i], TINY)
        v_below, v_above = fmax(nodes.outer.below[i], TINY), fmax(nodes.outer.above[i], TINY)
        gap[j] = log(u_below / u_above * (v_above / v_below if along > 0.0 else v_below / v_above))
        slope[j] = direction / nodes.length[i] * (
            nodes.inner.mass[i] / (u_below * u_above)
            - along * nodes.outer.mass[i] / (v_below * v_above)
        )
        if fmin(u_below * u_above, v_below * v_above) < 1e-13:  # mostly rounding
            slope[j] = 0.0


cdef void inspect_ridge(
    Kernel copula, const Trade* trade, const Nodes* nodes, Py_ssize_t first, double direction,
    Sums* sums,
) noexcept nogil:
    """Account for what strong dependence can hide between two nodes.

    Where the path (u, v) crosses the copula's ridge, the integrand has a step, and the gammas
    have a spike. Where it crosses twice, there is a bump that no node sees.
    """
    cdef double[ORDER] gap, slope, density, odds, odds_slope
    cdef double along = copula.direction, apart, dip, mass, spike, jump
    cdef double gain_a, gain_b
    cdef Py_ssize_t i, j
    for j in range(ORDER):
        i = first + j
        if nodes.inner.below[i] < 0.5:
            gap[j] = nodes.inner.below[i] - (
                nodes.outer.below[i] if along > 0.0 else nodes.outer.above[i]
            )
        else:
            gap[j] = (
                nodes.outer.above[i] if along > 0.0 else nodes.outer.below[i]
            ) - nodes.inner.above[i]
        slope[j] = direction * (
            nodes.inner.mass[i] - along * nodes.outer.mass[i]
        ) / nodes.length[i]
        density[j] = (fabs(nodes.inner.mass[i]) + fabs(nodes.outer.mass[i])) / nodes.length[i]
    odds_gap(nodes, first, along, direction, odds, odds_slope)
    for j in range(ORDER - 1):
        i = first + j
        apart = 0.5 * (
            nodes.length[i] / rules.weight[j] + nodes.length[i + 1] / rules.weight[j + 1]
        ) * (rules.node[j + 1] - rules.node[j])
        mass = fmax(density[j], density[j + 1]) * apart
        dip = fmax(fabs(slope[j]), fabs(slope[j + 1])) * apart
        if dip > 1e-14 and (
            may_dip(&gap[j], &slope[j], apart) or may_dip(&odds[j], &odds_slope[j], apart)
        ):
            sums.error[VALUE] += dip * apart
            sums.error[CASH] += mass if trade.terms > CASH else 0.0
            sums.error[INNER_GAMMA] += mass / apart if trade.terms > INNER_GAMMA else 0.0
        jump = fabs(nodes.h1[i + 1] - nodes.h1[i])
        if jump < 0.4 or not mass > 1e-17:
            continue
        if fmax(fabs(gap[j]), fabs(gap[j + 1])) > 1e-15:
            sums.error[VALUE] += mass * fmax(
                fabs(nodes.outer.value[i] - trade.middle),
                fabs(nodes.outer.value[i + 1] - trade.middle),
            )
            sums.error[CASH] += mass if trade.terms > CASH else 0.0
        if trade.terms <= INNER_GAMMA:
            continue
        spike = nodes.inner.mass[i] / nodes.length[i] * nodes.outer.mass[i] / nodes.length[i]
        spike /= fabs(slope[j])
        if copula.ridge < INFINITY:
            sums.error[INNER_GAMMA] += spike
            continue
        # The sign makes crossings that rounding adds cancel in pairs.
        spike *= jump if (gap[j + 1] - gap[j]) * slope[j] > 0.0 else -jump
        gain_a = gain(trade.inner, nodes.inner.value[i])
        gain_b = gain(trade.outer, nodes.outer.value[i])
        sums.total[INNER_GAMMA] += spike * gain_a * gain_a
        sums.total[INNER_GAMMA + 1] += spike * gain_a * gain_b
        sums.total[INNER_GAMMA + 2] += spike * gain_b * gain_b
