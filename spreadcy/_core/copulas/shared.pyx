cdef void no_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    pass


cdef double no_edge_hfunc(const double* parameters, bint upper) noexcept nogil:
    return NAN


cdef inline double above_diagonal(const Margin* u, const Margin* v, Py_ssize_t i) noexcept nogil:
    """v - u, computed from the complements near (1, 1), so that it keeps its digits in both
    corners."""
    return u.q[i] - v.q[i] if u.p[i] + v.p[i] > 1.0 else v.p[i] - u.p[i]


cdef inline double above_antidiagonal(
    const Margin* u, const Margin* v, Py_ssize_t i
) noexcept nogil:
    """u + v - 1, computed so that it keeps its digits near (0, 1) and (1, 0)."""
    return v.p[i] - u.q[i] if u.p[i] > v.p[i] else u.p[i] - v.q[i]


cdef inline double soft_ramp(double theta, double factor, double x) noexcept nogil:
    """log(1 + theta factor exp(theta x)) / theta, for any theta >= 0, without overflow."""
    cdef double power = theta * x, grown = fmin(factor * exp(fmin(power, 600.0)), 1.0 / TINY)
    cdef double value = grown * logrel(theta * grown)
    # Past the cap the 1 no longer counts, unless the factor is far below any real probability.
    return value + (x - 600.0 / theta if power > 600.0 else 0.0)
