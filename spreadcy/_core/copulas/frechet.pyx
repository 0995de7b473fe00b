# Perfect dependence: v = u for the parameter 1, and v = 1 - u for -1. The h-functions are steps,
# taken as 1/2 on the line itself, and the density is infinite on the line and zero off it.

cdef inline double frechet_gap(
    double sign, const Margin* u, const Margin* v, Py_ssize_t i
) noexcept nogil:
    return above_diagonal(u, v, i) if sign > 0.0 else above_antidiagonal(u, v, i)


cdef void frechet_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    cdef double sign = parameters[0], gap
    cdef Py_ssize_t i
    for i in range(n):
        gap = frechet_gap(sign, u, v, i)
        h1[i] = 0.5 if gap == 0.0 else 0.5 + copysign(0.5, gap)
        h2[i] = 1.0 - h1[i] if sign > 0.0 else h1[i]


cdef void frechet_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = INFINITY if frechet_gap(parameters[0], u, v, i) == 0.0 else -INFINITY


cdef void frechet_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = (
            fmin(u.p[i], v.p[i]) if parameters[0] > 0.0 else fmax(above_antidiagonal(u, v, i), 0.0)
        )


cdef void frechet_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = u.p[i] if parameters[0] > 0.0 else u.q[i]


cdef CopulaFamily frechet_family() noexcept:
    return CopulaFamily(
        no_scores, frechet_hfuncs, frechet_log_density, frechet_cdf, frechet_inverse,
        no_edge_hfunc, NULL, 0, NULL,
    )
