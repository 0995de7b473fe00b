# The pricing integrand: Theorem 1 of Berton and Mercuri, on shared nodes and with no quantiles.
#
# Put u = F_A(s) and v = F_B(s - K) in the theorem. Then
#
#     P(exercise)    = int f_B (1 - h2) ds = int f_A h1 ds,
#     E[A; exercise] = int s f_A h1 ds,
#     E[B; exercise] = int (s - K) f_B (1 - h2) ds,
#
# and the call is int (s - c) (f_A h1 - f_B (1 - h2)) ds for any constant c. With c in the middle of
# the range, the three terms cancel node by node and not at the end. The spread's density at the
# strike, int f_A f_B c(u, v) ds, gives the gammas.


# A gamma is a density, and cannot match a price's absolute error: it is held to this many times
# `tol`, relative to its own size.
cdef double GAMMA_SLACK = 100.0
# A derivative by a parameter is held to the larger of these multiples of `tol`: the first of its
# own size, and the second of the payoff's unit.
cdef double DERIVATIVE_SLACK = 500.0, DERIVATIVE_FLOOR = 3.0


cdef struct Nodes:
    LegNodes inner
    LegNodes outer
    double[BLOCK] length  # the length in price that each node stands for
    double[BLOCK] h1
    double[BLOCK] h2
    double[MAX_TERMS][BLOCK] term
    const Margin* outer_margin  # that of `outer`, or one that many strikes share


cdef void fill_terms(
    JointLaw joint, const Integral* integral, Py_ssize_t n, Nodes* nodes
) noexcept nogil:
    """Write the integrand of each integral at n nodes, where both legs' probabilities are
    already loaded."""
    cdef double[BLOCK] first, second
    cdef double put = integral.put, pivot = integral.pivot
    cdef Py_ssize_t i
    joint.copula.hfuncs(
        joint.variable, n, &nodes.inner.margin, nodes.outer_margin, nodes.h1, nodes.h2
    )
    for i in range(n):
        first[i] = nodes.inner.mass[i] * (nodes.h1[i] - put)
        second[i] = nodes.outer.mass[i] * (1.0 - put - nodes.h2[i])
        nodes.term[BALANCE][i] = first[i] - second[i]
        nodes.term[VALUE][i] = (nodes.outer.value[i] - pivot) * (first[i] - second[i])
    if integral.term_count == PRICE_TERMS:
        return
    for i in range(n):
        nodes.term[CASH][i] = second[i]
        nodes.term[INNER][i] = nodes.inner.value[i] * first[i]
        nodes.term[OUTER][i] = nodes.outer.value[i] * second[i]
    if integral.derivative_pass:
        fill_derivative_terms(<DerivativePass>integral.derivative_pass, joint, integral, n, nodes)
    elif has_gammas(integral):
        fill_gamma_terms(joint.copula, integral, n, nodes)


cdef void copula_density(
    CopulaKernel copula, Py_ssize_t n, const Nodes* nodes, double* density
) noexcept nogil:
    """Write the copula's density at n nodes. It is zero for a perfect dependence, whose mass the
    panels add where they cross it."""
    cdef const Margin* u = &nodes.inner.margin
    cdef const Margin* v = nodes.outer_margin
    cdef double nearest_edge
    cdef Py_ssize_t i
    if not copula.ridge_height < INFINITY:
        memset(density, 0, n * sizeof(double))
        return
    copula.family.log_density(copula.parameters, n, u, v, density)
    for i in range(n):
        # Past the end of a law's table, tail dependence would see a spurious corner.
        nearest_edge = fmin(fmin(u.p[i], u.q[i]), fmin(v.p[i], v.q[i]))
        density[i] = exp(density[i]) if nearest_edge > TINY else 0.0


cdef inline double amount_paid(Payment pays, const Nodes* nodes, Py_ssize_t i) noexcept nogil:
    """What a digital pays on the boundary of exercise."""
    return pays.cash + pays.inner * nodes.inner.value[i] + pays.outer * nodes.outer.value[i]


cdef struct GammaFactors:
    double inner
    double cross
    double outer


cdef inline GammaFactors gamma_factors(
    ScaledLeg inner, ScaledLeg outer, Payment pays, const Nodes* nodes, Py_ssize_t i
) noexcept nogil:
    """The factors on the spread's density at a node, in the integrands of the three gammas."""
    cdef double gain_a = value_by_mean(inner, nodes.inner.value[i]) + inner.slide
    cdef double gain_b = value_by_mean(outer, nodes.outer.value[i]) + outer.slide
    cdef double paid = amount_paid(pays, nodes, i)
    return GammaFactors(
        gain_a * (gain_a if pays.intrinsic else paid), gain_a * gain_b if pays.intrinsic else 0.0,
        gain_b * (gain_b if pays.intrinsic else paid),
    )


cdef void fill_gamma_terms(
    CopulaKernel copula, const Integral* integral, Py_ssize_t n, Nodes* nodes
) noexcept nogil:
    cdef double[BLOCK] density
    cdef double mass
    cdef GammaFactors factors
    cdef ScaledLeg inner = integral.inner, outer = integral.outer
    cdef Payment pays = integral.payment
    cdef Py_ssize_t i
    copula_density(copula, n, nodes, density)
    for i in range(n):
        mass = nodes.inner.mass[i] * density[i] * nodes.outer.mass[i] / nodes.length[i]
        factors = gamma_factors(inner, outer, pays, nodes, i)
        nodes.term[INNER_GAMMA][i] = mass * factors.inner
        nodes.term[CROSS_GAMMA][i] = mass * factors.cross
        nodes.term[OUTER_GAMMA][i] = mass * factors.outer


cdef void weigh_derivatives(Integral* integral) noexcept nogil:
    cdef double size
    cdef int k
    for k in range(DIGITAL_TERMS, integral.term_count):
        size = fabs(integral.total[k])
        if integral.derivative_pass:
            integral.weight[k] = 1.0 / fmax(DERIVATIVE_SLACK * size, DERIVATIVE_FLOOR)
        else:
            integral.weight[k] = 1.0 / (GAMMA_SLACK * fmax(size, 1.0 / integral.scale))
