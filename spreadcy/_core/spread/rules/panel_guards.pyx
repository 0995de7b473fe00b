# What can lie between a panel's nodes, where no estimate from the integrand alone would see it.

# Below this density at (1/2, 1/2), that of a Gaussian copula with a correlation of 0.97, the ridge
# is wider than the gaps between nodes, and the rule's own estimate sees it.
cdef double SHARP_RIDGE = 4.0
cdef double MASS_NOISE = 2e-13  # a law's cells meet with small steps, which its density lacks
cdef double PROBABILITY_NOISE = 1e-14  # the accuracy of a tabulated law
# An h-function that changes by this much between two nodes has crossed the ridge. It is under a
# half, as a node on the ridge of a perfect dependence splits the step in two.
cdef double RIDGE_STEP = 0.4


cdef struct PanelSums:
    double[MAX_TERMS] total
    double[MAX_TERMS] error


cdef void guard_panel(
    CopulaKernel copula, const Integral* integral, const Nodes* nodes, Py_ssize_t first,
    double direction, PanelSums* sums,
) noexcept nogil:
    """Add to a panel's error whatever may hide between its nodes. They start at `first`, and
    rise in price if `direction` is 1."""
    inspect_mass(integral, integral.inner, &nodes.inner, nodes, first, sums)
    inspect_mass(integral, integral.outer, &nodes.outer, nodes, first, sums)
    if copula.ridge_height > SHARP_RIDGE:
        inspect_ridge(copula, integral, nodes, first, direction, sums)


cdef inline double furthest_from_pivot(
    const Integral* integral, const Nodes* nodes, Py_ssize_t first, Py_ssize_t last
) noexcept nogil:
    """The further of two nodes' distances from the integral's pivot. It bounds the error in
    price, per unit of probability that is missed between them."""
    return fmax(
        fabs(nodes.outer.value[first] - integral.pivot),
        fabs(nodes.outer.value[last] - integral.pivot),
    )


cdef void inspect_mass(
    const Integral* integral, ScaledLeg leg, const LegNodes* own, const Nodes* nodes,
    Py_ssize_t first, PanelSums* sums,
) noexcept nogil:
    """Add to a panel's error any probability that its nodes miss, by comparing their mass with the
    rise in the leg's distribution function.

    No other check sees a narrow peak that lies between two nodes, such as rare jumps of one size
    make.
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
    sums.error[VALUE] += lost * furthest_from_pivot(integral, nodes, first, last)
    if integral.term_count > PRICE_TERMS:
        sums.error[CASH] += lost
        sums.error[INNER if own == &nodes.inner else OUTER] += lost * largest


cdef inline bint may_dip(const double* gap, const double* slope, double apart) noexcept nogil:
    """Whether a function with one sign at two nodes may have the other between them."""
    cdef double first = -slope[0] * apart / gap[0], second = slope[1] * apart / gap[1]
    if not gap[0] * gap[1] > 0.0:
        return False
    # If it turns, it may reach zero once its slope could carry it half of the way there.
    if first > 0.0 and second > 0.0:
        return fmax(fabs(slope[0]), fabs(slope[1])) * apart > 0.5 * fmin(fabs(gap[0]), fabs(gap[1]))
    # If not, a cubic with these ends can cross only when a tangent overshoots zero by far.
    return fmax(first, second) > 1.5


cdef struct PanelMargin:
    double[ORDER] below, above, mass


cdef inline void margin_in(
    CopulaKernel copula, int variable, const LegNodes* leg, Py_ssize_t first, PanelMargin* margin
) noexcept nogil:
    memcpy(margin.below, &leg.below[first], sizeof(margin.below))
    memcpy(margin.above, &leg.above[first], sizeof(margin.above))
    memcpy(margin.mass, &leg.mass[first], sizeof(margin.mass))
    copula.to_base_margin(variable, ORDER, margin.below, margin.above, margin.mass)


cdef void odds_gap(
    const PanelMargin* inner, const PanelMargin* outer, const double* length, double along,
    double direction, double* gap, double* slope,
) noexcept nogil:
    """Write each node's distance from the copula's ridge, and its slope, in log-odds, where a
    tail's own decay hides no turn."""
    cdef double u_below, u_above, v_below, v_above
    cdef Py_ssize_t j
    for j in range(ORDER):
        u_below, u_above = fmax(inner.below[j], TINY), fmax(inner.above[j], TINY)
        v_below, v_above = fmax(outer.below[j], TINY), fmax(outer.above[j], TINY)
        gap[j] = log(u_below / u_above * (v_above / v_below if along > 0.0 else v_below / v_above))
        slope[j] = direction / length[j] * (
            inner.mass[j] / (u_below * u_above)
            - along * outer.mass[j] / (v_below * v_above)
        )
        if fmin(u_below * u_above, v_below * v_above) < 10.0 * PROBABILITY_NOISE:
            slope[j] = 0.0


cdef inline void miss_density(
    const Integral* integral, double density, PanelSums* sums
) noexcept nogil:
    """Add to a panel's errors a part of the spread's density at the strike that its nodes may
    have missed. The gammas err by that density, and the derivatives by parameters by that times
    the scale."""
    cdef int k
    if integral.derivative_pass == NULL:
        sums.error[INNER_GAMMA] += density
        return
    for k in range(DIGITAL_TERMS, integral.term_count):
        sums.error[k] += density * integral.scale


cdef void inspect_ridge(
    CopulaKernel copula, const Integral* integral, const Nodes* nodes, Py_ssize_t first,
    double direction, PanelSums* sums,
) noexcept nogil:
    """Add to a panel's error what a copula with strong dependence can hide between two nodes,
    where its mass lies on a narrow ridge.

    Where the path (u, v) crosses the copula's ridge, the integrand has a step, and the gammas
    have a spike. Where it crosses twice, there is a bump that no node sees.
    """
    cdef double[ORDER] gap, slope, density, odds, odds_slope
    cdef double along = copula.ridge_direction, apart, dip, mass, spike, jump
    cdef GammaFactors factors
    cdef PanelMargin inner, outer
    cdef Py_ssize_t i, j
    margin_in(copula, integral.mirrored, &nodes.inner, first, &inner)
    margin_in(copula, 1 - integral.mirrored, &nodes.outer, first, &outer)
    for j in range(ORDER):
        i = first + j
        if inner.below[j] < 0.5:
            gap[j] = inner.below[j] - (
                outer.below[j] if along > 0.0 else outer.above[j]
            )
        else:
            gap[j] = (
                outer.above[j] if along > 0.0 else outer.below[j]
            ) - inner.above[j]
        slope[j] = direction * (
            inner.mass[j] - along * outer.mass[j]
        ) / nodes.length[i]
        density[j] = (fabs(inner.mass[j]) + fabs(outer.mass[j])) / nodes.length[i]
    odds_gap(&inner, &outer, &nodes.length[first], along, direction, odds, odds_slope)
    for j in range(ORDER - 1):
        i = first + j
        apart = 0.5 * (
            nodes.length[i] / lobatto.weight[j] + nodes.length[i + 1] / lobatto.weight[j + 1]
        ) * (lobatto.node[j + 1] - lobatto.node[j])
        mass = fmax(density[j], density[j + 1]) * apart
        dip = fmax(fabs(slope[j]), fabs(slope[j + 1])) * apart
        if dip > PROBABILITY_NOISE and (
            may_dip(&gap[j], &slope[j], apart) or may_dip(&odds[j], &odds_slope[j], apart)
        ):
            sums.error[VALUE] += dip * apart
            sums.error[CASH] += mass
            miss_density(integral, needs_density(integral) * mass / apart, sums)
        jump = fabs(nodes.h1[i + 1] - nodes.h1[i])
        if jump < RIDGE_STEP or not mass > 1e-3 * PROBABILITY_NOISE:
            continue
        if fmax(fabs(gap[j]), fabs(gap[j + 1])) > 0.1 * PROBABILITY_NOISE:  # else it runs along it
            sums.error[VALUE] += mass * furthest_from_pivot(integral, nodes, i, i + 1)
            sums.error[CASH] += mass
        if not needs_density(integral):
            continue
        spike = inner.mass[j] / nodes.length[i] * outer.mass[j] / nodes.length[i]
        spike = fabs(spike / slope[j])
        if copula.ridge_height < INFINITY:
            miss_density(integral, spike, sums)
            continue
        # The sign makes crossings that rounding adds cancel in pairs.
        spike *= jump if (gap[j + 1] - gap[j]) * slope[j] > 0.0 else -jump
        factors = gamma_factors(integral.inner, integral.outer, integral.payment, nodes, i)
        sums.total[INNER_GAMMA] += spike * factors.inner
        sums.total[CROSS_GAMMA] += spike * factors.cross
        sums.total[OUTER_GAMMA] += spike * factors.outer
