# What the elliptical copulas share.


# Plackett's identity for dC/drho, with rho = tanh(t), is
#
#     dC/dt = radial_tail(Q(t)) sech(t) / (2 pi).
#
# `radial_tail` turns the quadratic form Q of the two quantiles, in place, into the probability of a
# larger one. Every term is positive, and the integrand is analytic within pi / 4 of the axis.
cdef struct Ellipse:
    JointFunction radial_tail
    const double* parameters
    Py_ssize_t n
    const Margin* u
    const Margin* v
    const double* first  # the quantiles
    const double* second

# A panel of this length in t has an absolute error of under 1e-14, by that strip.
cdef double ROUGH_PANEL = 1.2


cdef inline void fill_radial_tails(
    const Ellipse* law, double along, double across, double* tails
) noexcept nogil:
    """For each pair of quantiles, write the probability that the elliptical law's quadratic form
    is larger than theirs. The correlation is tanh(t), and `along` and `across` are exp(-2 t) and
    exp(2 t)."""
    cdef const double* first = law.first
    cdef const double* second = law.second
    cdef double x, y
    cdef Py_ssize_t i
    for i in range(law.n):
        x, y = first[i] + second[i], first[i] - second[i]
        tails[i] = 0.25 * (x * x * (1.0 + along) + y * y * (1.0 + across))
    law.radial_tail(law.parameters, law.n, law.u, law.v, tails)


cdef void add_rise(const Ellipse* law, double start, double length, double* total) noexcept nogil:
    """Add the change in the copula as its correlation tanh(t) moves, from t = `start` over
    `length`, which may be negative."""
    cdef double[BLOCK] tails
    cdef double growth, weight
    cdef Py_ssize_t i, j
    for j in range(ORDER):
        growth = exp(start + length * lobatto.node[j])
        weight = length * lobatto.weight[j] / (PI * (growth + 1.0 / growth))
        fill_radial_tails(law, 1.0 / (growth * growth), growth * growth, tails)
        for i in range(law.n):
            total[i] = fma(weight, tails[i], total[i])


cdef inline double fisher_z(double rho) noexcept nogil:
    return 0.5 * log((1.0 + rho) / (1.0 - rho))


cdef void elliptical_cdf(const Ellipse* law, double* result) noexcept nogil:
    """Write the copula's distribution function. It is integrated up from rho = -1, so that a
    small value keeps its relative accuracy."""
    cdef double end = fisher_z(law.parameters[0]), stop = fmin(end, 0.0) - 36.0, length = 0.125
    cdef Py_ssize_t i
    memset(result, 0, law.n * sizeof(double))
    while end > stop:
        add_rise(law, end - length, length, result)
        end -= length
        # Panels lengthen as sech(t), which bounds their error, dies away.
        length = fmin(2.0 * length, 0.75 if end > stop + 30.0 else 0.75 + 0.3 * (stop + 30.0 - end))
    for i in range(law.n):
        result[i] += fmax(above_antidiagonal(law.u, law.v, i), 0.0)


cdef void rough_elliptical_cdf(const Ellipse* law, double* result) noexcept nogil:
    """Write the copula's distribution function to an absolute error of 1e-14, which is quicker.
    It is integrated from the nearer perfect dependence."""
    cdef double[BLOCK] bounds
    cdef double side = copysign(1.0, law.parameters[0]), t = fabs(fisher_z(law.parameters[0]))
    cdef double length, growth, largest = 1.0
    cdef Py_ssize_t i
    frechet_cdf(&side, law.n, law.u, law.v, result)
    while largest > 1e-14:
        length = ROUGH_PANEL * (1.0 + 0.05 * t + 0.003 * t * t)  # sech(t) shrinks the error too
        t += length
        add_rise(law, side * t, -side * length, result)
        growth, largest = exp(2.0 * t), 0.0
        fill_radial_tails(law, growth * (side < 0.0), growth * (side > 0.0), bounds)
        for i in range(law.n):
            largest = fmax(largest, bounds[i])
        largest *= exp(-t) / PI
