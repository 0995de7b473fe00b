"""The pricing integrand: Theorem 1 of Berton and Mercuri, on shared nodes and with no quantiles.

Put u = F_A(s) and v = F_B(s - K) in the theorem. Then

    P(exercise)    = int f_B (1 - h2) ds = int f_A h1 ds,
    E[A; exercise] = int s f_A h1 ds,
    E[B; exercise] = int (s - K) f_B (1 - h2) ds,

and the call is int (s - c) (f_A h1 - f_B (1 - h2)) ds for any constant c. With c in the middle of
the range, the three terms cancel node by node and not at the end. The spread's density at the
strike, int f_A f_B c(u, v) ds, gives the gammas.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .vecmath cimport TINY, exp, fmax, fmin

# A gamma is a density, and cannot match a price's absolute error: it is held to this many times
# `tol`, relative to its own size.
cdef double GAMMA_SLACK = 100.0


@cython.final
cdef class Pair:
    """Two laws and their copula, with one leg as A and the other as B."""

    def __init__(self, Law inner, Law outer, Kernel copula, int variable):
        self.inner, self.outer, self.copula, self.variable = inner, outer, copula, variable

    cdef void load(
        self, bint inner, Py_ssize_t n, const double* y, const double* step, LegNodes* leg
    ) noexcept nogil:
        """One leg's probabilities at y, where each node stands for `step` of y."""
        cdef Py_ssize_t i
        if inner:
            self.inner.evaluate(n, y, leg.below, leg.above, leg.mass)
        else:
            self.outer.evaluate(n, y, leg.below, leg.above, leg.mass)
        for i in range(n):
            leg.mass[i] *= step[i]
        self.copula.load(
            self.variable if inner else 1 - self.variable, n, leg.below, leg.above, &leg.margin
        )

    cdef void fill_terms(self, const Trade* trade, Py_ssize_t n, Nodes* nodes) noexcept nogil:
        cdef double[BLOCK] h2, first, second, density
        cdef double put = trade.put, middle = trade.middle, joint, gain_a, gain_b
        cdef Leg inner = trade.inner, outer = trade.outer
        cdef Py_ssize_t i
        self.copula.slopes(self.variable, n, &nodes.inner.margin, &nodes.outer.margin, nodes.h1, h2)
        for i in range(n):
            first[i] = nodes.inner.mass[i] * (nodes.h1[i] - put)
            second[i] = nodes.outer.mass[i] * (1.0 - put - h2[i])
            nodes.term[BALANCE][i] = first[i] - second[i]
            nodes.term[VALUE][i] = (nodes.outer.value[i] - middle) * (first[i] - second[i])
        if trade.terms <= CASH:
            return
        for i in range(n):
            nodes.term[CASH][i] = second[i]
            nodes.term[INNER][i] = nodes.inner.value[i] * first[i]
            nodes.term[OUTER][i] = nodes.outer.value[i] * second[i]
        if trade.terms <= INNER_GAMMA:
            return
        if self.copula.ridge < INFINITY:
            self.copula.family.log_density(
                self.copula.parameters, n, &nodes.inner.margin, &nodes.outer.margin, density
            )
            for i in range(n):
                # Past the end of a law's table, tail dependence would see a spurious corner.
                joint = fmin(nodes.inner.margin.p[i], nodes.inner.margin.q[i])
                joint = fmin(joint, fmin(nodes.outer.margin.p[i], nodes.outer.margin.q[i]))
                density[i] = exp(density[i]) if joint > TINY else 0.0
        else:
            for i in range(n):
                density[i] = 0.0  # the panels add the crossings of the ridge
        for i in range(n):
            joint = nodes.inner.mass[i] * density[i] * nodes.outer.mass[i] / nodes.length[i]
            gain_a, gain_b = gain(inner, nodes.inner.value[i]), gain(outer, nodes.outer.value[i])
            nodes.term[INNER_GAMMA][i] = joint * gain_a * gain_a
            nodes.term[CROSS_GAMMA][i] = joint * gain_a * gain_b
            nodes.term[OUTER_GAMMA][i] = joint * gain_b * gain_b


cdef void weigh_gammas(Trade* trade) noexcept nogil:
    cdef int k
    for k in range(INNER_GAMMA, trade.terms):
        trade.weight[k] = 1.0 / (
            GAMMA_SLACK * fmax(fabs(trade.total[k]), 1.0 / trade.scale)
        )
