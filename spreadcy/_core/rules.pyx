"""Sixteen-point interpolation and quadrature, computed once at import."""

from libc.math cimport fabs

from .vecmath cimport PI, fma, sincos


cdef double cosine_of(double angle) noexcept:
    cdef double sine, cosine
    sincos(angle, &sine, &cosine)
    return cosine


cdef double legendre(int degree, double x) noexcept:
    cdef double previous = 0.0, current = 1.0
    cdef int k
    for k in range(degree):
        previous, current = current, ((2 * k + 1) * x * current - k * previous) / (k + 1)
    return current


cdef void fill_chebyshev() noexcept:
    cdef int j, k, last = ORDER - 1
    for j in range(ORDER):
        rules.chebyshev[j] = cosine_of(PI * (last - j) / last)
        for k in range(ORDER):
            rules.to_chebyshev[j][k] = (
                cosine_of(PI * (k * (last - j) % (2 * last)) / last) * 2.0 / last
                * (0.5 if j % last == 0 else 1.0) * (0.5 if k % last == 0 else 1.0)
            )
    rules.to_powers[0][0] = rules.to_powers[1][1] = 1.0
    for k in range(2, ORDER):
        for j in range(ORDER):
            rules.to_powers[k][j] = -rules.to_powers[k - 2][j]
            if j > 0:
                rules.to_powers[k][j] += 2.0 * rules.to_powers[k - 1][j - 1]


cdef void fill_lobatto() noexcept:
    cdef int j, k, _, last = ORDER - 1
    cdef double x
    for j in range(ORDER):
        x = rules.chebyshev[j]
        for _ in range(8):  # Newton's method on (1 - x^2) P15'(x)
            x -= (x - legendre(last - 1, x) / legendre(last, x)) / ORDER
        rules.node[j] = 0.5 * (1.0 + x)
        rules.weight[j] = 1.0 / (last * ORDER * legendre(last, x) * legendre(last, x))
        for k in range(4):
            rules.legendre[j][k] = legendre(last - 3 + k, x)


cdef double fit_polynomial(const double* values, double* powers) noexcept nogil:
    """Interpolate `values` at the Chebyshev points; return the size of the last two terms.

    The two products stay apart: `to_powers` has entries up to 1e5, which are harmless only
    against Chebyshev coefficients that have already decayed.
    """
    cdef double[ORDER] terms, result
    cdef Py_ssize_t j, k
    for k in range(ORDER):
        terms[k] = result[k] = 0.0
    for j in range(ORDER):
        for k in range(ORDER):
            terms[k] = fma(values[j] - values[0], rules.to_chebyshev[j][k], terms[k])
    for k in range(ORDER):
        for j in range(ORDER):
            result[j] = fma(terms[k], rules.to_powers[k][j], result[j])
    result[0] += values[0]
    for j in range(ORDER):
        powers[j] = result[j]
    return fabs(terms[ORDER - 2]) + fabs(terms[ORDER - 1])


fill_chebyshev()
fill_lobatto()
