# Two laws and their copula, with one leg as A and the other as B.


# One leg at a block of nodes.
cdef struct LegNodes:
    double[BLOCK] y
    double[BLOCK] value
    double[BLOCK] mass  # the probability that each node stands for
    double[BLOCK] below
    double[BLOCK] above
    Margin margin


# B's side of the trapezoid rule's nodes, from `first` up to `last`, for a leg of unit size.
cdef struct NodeTable:
    LegNodes leg
    double[BLOCK] length
    Py_ssize_t first
    Py_ssize_t last


@cython.no_gc
@cython.final
cdef class JointLaw:
    """Two laws, their copula and the quadrature nodes that all strikes share. Once `prepare` has
    filled it, it is never changed, so any number of threads may read it."""

    cdef Law inner, outer
    cdef CopulaKernel copula
    cdef int variable  # which of the copula's variables the inner leg is
    cdef double tol  # as a share of `Integral.size`
    cdef double tail  # the mass left out at each end of each leg
    cdef ScaledLeg unit_inner, unit_outer  # for a mean of 1; if linear, of 0, and a weight of 1
    cdef bint is_smooth  # whether the trapezoid rule is worth a try; if so, the rest is set
    cdef double sinh_width, first_step
    cdef double least_t, most_t  # the rule's variable at the ends of B's range
    cdef int levels  # of the trapezoid rule that have a table
    cdef NodeTable* tables

    def __dealloc__(self):
        free(self.tables)

    cdef void load(
        self, bint inner, Py_ssize_t n, const double* step, LegNodes* leg
    ) noexcept nogil:
        """Fill in one leg's probabilities and copula scores at its nodes, each of which stands
        for `step` of y."""
        cdef Py_ssize_t i
        if inner:
            self.inner.evaluate(n, leg.y, leg.below, leg.above, leg.mass)
        else:
            self.outer.evaluate(n, leg.y, leg.below, leg.above, leg.mass)
        for i in range(n):
            leg.mass[i] *= step[i]
        self.copula.load(
            self.variable if inner else 1 - self.variable, n, leg.below, leg.above, &leg.margin
        )
