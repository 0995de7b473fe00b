# The integrands of a price's derivatives by the model's parameters.
#
# A call is int [F_B(s - K) - C(F_A(s), F_B(s - K))] ds. So a parameter p of A gives
# -int h1 dF_A/dp ds, and one of B gives int (1 - h2) dF_B/dp ds. A digital that pays pi gains
# or loses pi times the density of the boundary of exercise. For a parameter of the copula, the
# price's own integrand is taken with dh1/dp and dh2/dp, which are differences at fixed nodes.
#
# A blend's F is a weighted sum of its laws'. So a variable of one law gives its weight times that
# law's dF/dp, and the weight itself gives that law's F less the blend's.


@cython.no_gc
@cython.final
cdef class LegPass:
    """The variables of a leg that one pass takes. In a blend, they are those of one of its laws."""

    cdef LawDerivatives derivatives
    cdef bint is_in_blend
    cdef Component component
    cdef int weight_lane  # or -1


@cython.no_gc
@cython.final
cdef class DerivativePass:
    """The variables that one pass over the nodes differentiates by: leg 1's, then leg 2's, and then
    the copula's."""

    cdef LegPass leg1, leg2
    cdef int copula_count
    cdef Stencil[COPULA_LANES] stencils
    cdef bint[COPULA_LANES] keeps_scores  # whether the margins' scores serve the stencil too
    cdef list kernels  # two for each stencil, or None if it leaves this part of a mixture alone
    cdef void* kernel_of[COPULA_LANES][2]  # the same, for use without the GIL


cdef void fill_derivative_terms(
    DerivativePass wanted, JointLaw joint, const Integral* integral, Py_ssize_t n, Nodes* nodes
) noexcept nogil:
    cdef double[2][BLOCK] by_leg  # what each leg's dF/dp is multiplied by
    cdef double[BLOCK] density
    cdef double* by_inner = by_leg[integral.mirrored]
    cdef double* by_outer = by_leg[1 - integral.mirrored]
    cdef Payment pays = integral.payment
    cdef double put = integral.put, paid
    cdef int first = DIGITAL_TERMS, second = first + wanted.leg1.derivatives.count
    cdef int third = second + wanted.leg2.derivatives.count, k
    cdef bint mirrored = integral.mirrored
    cdef Py_ssize_t i
    for i in range(n):
        by_inner[i] = (pays.intrinsic + pays.inner) * (put - nodes.h1[i])
        by_outer[i] = (pays.intrinsic - pays.outer) * (1.0 - put - nodes.h2[i])
    if not pays.intrinsic:
        copula_density(joint.copula, n, nodes, density)
        for i in range(n):
            paid = amount_paid(pays, nodes, i) * density[i] / nodes.length[i]
            by_inner[i] -= paid * nodes.outer.mass[i]
            by_outer[i] += paid * nodes.inner.mass[i]
    fill_leg_terms(
        wanted.leg1, integral.outer if mirrored else integral.inner, n,
        &nodes.outer if mirrored else &nodes.inner, nodes, by_leg[0], first,
    )
    fill_leg_terms(
        wanted.leg2, integral.inner if mirrored else integral.outer, n,
        &nodes.inner if mirrored else &nodes.outer, nodes, by_leg[1], second,
    )
    for k in range(wanted.copula_count):
        fill_copula_term(wanted, joint.variable, integral, k, n, nodes, nodes.term[third + k])


cdef void fill_leg_terms(
    LegPass wanted, ScaledLeg leg, Py_ssize_t n, const LegNodes* own, Nodes* nodes,
    const double* factor, int first,
) noexcept nogil:
    """Write the integrands of the derivatives by one leg's variables."""
    cdef double[BLOCK] y, below, above, mass, weighted
    cdef Component part = wanted.component
    cdef double* term
    cdef Py_ssize_t i
    if not wanted.is_in_blend:
        fill_law_terms(wanted.derivatives, leg, n, own.y, own.mass, own.value, nodes, factor, first)
        return
    for i in range(n):
        y[i], weighted[i] = own.y[i] + part.offset, part.weight * factor[i]
    (<Law>part.law).evaluate(n, y, below, above, mass)
    for i in range(n):
        mass[i] *= nodes.length[i] / value_by_y(leg, own.value[i])
    fill_law_terms(wanted.derivatives, leg, n, y, mass, own.value, nodes, weighted, first)
    if wanted.weight_lane >= 0:
        term = nodes.term[first + wanted.weight_lane]
        for i in range(n):  # from the nearer tail, for accuracy
            term[i] = factor[i] * nodes.length[i] * (
                below[i] - own.below[i] if y[i] < 0.0 else own.above[i] - above[i]
            )


cdef void fill_law_terms(
    LawDerivatives derivatives, ScaledLeg leg, Py_ssize_t n, const double* y, const double* mass,
    const double* values, Nodes* nodes, const double* factor, int first,
) noexcept nogil:
    """Write `factor` times one law's dF/dp, times the length that each node stands for. The law has
    this `y` and this `mass` there, and the weighted leg these `values`."""
    cdef double[BLOCK * LANES] columns
    cdef double shifting, drifting, stretching, gain, value
    cdef const double* column
    cdef double* term
    cdef Py_ssize_t i, lane
    if derivatives.rows != NULL:
        derivatives.look_up(n, y, columns)
    for lane in range(derivatives.count):
        term = nodes.term[first + lane]
        shifting = leg.weight * derivatives.shifting[lane] + leg.mean * derivatives.scaling[lane]
        drifting, stretching = derivatives.drifting[lane], derivatives.stretching[lane]
        gain, column = derivatives.gain[lane], columns + derivatives.column[lane]
        for i in range(n):
            value = values[i]
            term[i] = -factor[i] * mass[i] * (
                shifting * (value_by_mean(leg, value) - 1.0)
                + value_by_y(leg, value) * fma(stretching, y[i], drifting)
            )
        for i in range(n if gain else 0):
            term[i] += gain * factor[i] * nodes.length[i] * column[i * LANES]


cdef void fill_copula_term(
    DerivativePass wanted, int variable, const Integral* integral, int lane, Py_ssize_t n,
    const Nodes* nodes, double* term,
) noexcept nogil:
    cdef double[2][BLOCK] h1, h2
    cdef Margin own_u, own_v
    cdef const Margin* u = &nodes.inner.margin
    cdef const Margin* v = nodes.outer_margin
    cdef Stencil stencil = wanted.stencils[lane]
    cdef Payment pays = integral.payment
    cdef double first, second, pivot = integral.pivot
    cdef void* kernel
    cdef Py_ssize_t i, k
    for k in range(2):
        kernel = wanted.kernel_of[lane][k]
        if kernel == NULL:
            memset(term, 0, n * sizeof(double))
            return
        if not wanted.keeps_scores[lane]:
            u, v = &own_u, &own_v
            (<CopulaKernel>kernel).load(variable, n, nodes.inner.below, nodes.inner.above, &own_u)
            (<CopulaKernel>kernel).load(
                1 - variable, n, nodes.outer.below, nodes.outer.above, &own_v
            )
        (<CopulaKernel>kernel).hfuncs(variable, n, u, v, h1[k], h2[k])
    for i in range(n):
        first = nodes.inner.mass[i] * difference(stencil, nodes.h1[i], h1[0][i], h1[1][i])
        second = -nodes.outer.mass[i] * difference(stencil, nodes.h2[i], h2[0][i], h2[1][i])
        term[i] = (
            pays.intrinsic * (nodes.outer.value[i] - pivot) * (first - second)
            + pays.inner * nodes.inner.value[i] * first
            + fma(pays.outer, nodes.outer.value[i], pays.cash) * second
        )
