# What the elliptical copulas share.


cdef void elliptical_cdf(
    JointFunction radial_tail, const double* parameters, Py_ssize_t n, const Margin* u,
    const Margin* v, const double* first, const double* second, double* result,
) noexcept nogil:
    """Plackett's identity for dC/drho, integrated up from rho = -1, with rho = tanh(t):

        C = max(u + v - 1, 0) + (1 / 2 pi) int radial_tail(Q(t)) sech(t) dt.

    `radial_tail` turns the quadratic form Q of the two quantiles, in place, into the probability of
    a larger one. Every term is positive, and the integrand is analytic within pi / 4 of the axis.
    """
    cdef double[BLOCK] form, total
    cdef double rho = parameters[0], end = 0.5 * log((1.0 + rho) / (1.0 - rho))
    cdef double stop = fmin(end, 0.0) - 36.0, length = 0.125, growth, weight, x, y
    cdef Py_ssize_t i, j
    for i in range(n):
        total[i] = 0.0
    while end > stop:
        for j in range(ORDER):
            growth = exp(end - length * lobatto.node[j])
            weight = length * lobatto.weight[j] / (PI * (growth + 1.0 / growth))
            growth *= growth
            for i in range(n):
                x, y = first[i] + second[i], first[i] - second[i]
                form[i] = 0.25 * (x * x * (1.0 + 1.0 / growth) + y * y * (1.0 + growth))
            radial_tail(parameters, n, u, v, form)
            for i in range(n):
                total[i] = fma(weight, form[i], total[i])
        end -= length
        # Panels lengthen as sech(t), which bounds their error, dies away.
        length = fmin(2.0 * length, 0.75 if end > stop + 30.0 else 0.75 + 0.3 * (stop + 30.0 - end))
    for i in range(n):
        result[i] = total[i] + fmax(above_antidiagonal(u, v, i), 0.0)
