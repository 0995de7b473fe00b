# Sixteen-point interpolation and quadrature, computed once at import.

cdef enum:
    ORDER = 16  # points in each rule, and coefficients in each polynomial


cdef struct Chebyshev:
    double[ORDER] node  # the extrema of T15, ascending on [-1, 1]
    double[ORDER][ORDER] to_terms  # from values there to Chebyshev coefficients
    double[ORDER][ORDER] to_powers  # from Chebyshev coefficients to those of 1, t, t^2, ...


cdef struct Lobatto:
    double[ORDER] node  # on [0, 1]: the rule is exact to degree 29, and sees both ends
    double[ORDER] weight
    double[ORDER][4] legendre  # P12 to P15 at the nodes: what the rule barely resolves


cdef Chebyshev chebyshev
cdef Lobatto lobatto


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
        chebyshev.node[j] = cosine_of(PI * (last - j) / last)
        for k in range(ORDER):
            chebyshev.to_terms[j][k] = (
                cosine_of(PI * (k * (last - j) % (2 * last)) / last) * 2.0 / last
                * (0.5 if j % last == 0 else 1.0) * (0.5 if k % last == 0 else 1.0)
            )
    chebyshev.to_powers[0][0] = chebyshev.to_powers[1][1] = 1.0
    for k in range(2, ORDER):
        for j in range(ORDER):
            chebyshev.to_powers[k][j] = -chebyshev.to_powers[k - 2][j]
            if j > 0:
                chebyshev.to_powers[k][j] += 2.0 * chebyshev.to_powers[k - 1][j - 1]


cdef void fill_lobatto() noexcept:
    cdef int j, k, _, last = ORDER - 1
    cdef double x
    for j in range(ORDER):
        x = chebyshev.node[j]
        for _ in range(8):  # Newton's method on (1 - x^2) P15'(x)
            x -= (x - legendre(last - 1, x) / legendre(last, x)) / ORDER
        lobatto.node[j] = 0.5 * (1.0 + x)
        lobatto.weight[j] = 1.0 / (last * ORDER * legendre(last, x) * legendre(last, x))
        for k in range(4):
            lobatto.legendre[j][k] = legendre(last - 3 + k, x)


cdef double fit_polynomial(const double* values, double* powers) noexcept nogil:
    """Write the coefficients of the polynomial through `values` at the Chebyshev points. Return the
    size of its last two Chebyshev terms, which estimates its error.

    The two matrices are applied in turn, and not as one product. `to_powers` has entries up to 1e5,
    which are harmless only against Chebyshev coefficients that have already decayed.
    """
    cdef double[ORDER] rises, terms, result
    cdef double total
    cdef Py_ssize_t j, k
    for j in range(ORDER):
        rises[j] = values[j] - values[0]
    for k in range(ORDER):  # it is the outer loops that vectorise
        total = 0.0
        for j in range(ORDER):
            total = fma(rises[j], chebyshev.to_terms[j][k], total)
        terms[k] = total
    for j in range(ORDER):
        total = 0.0
        for k in range(ORDER):
            total = fma(terms[k], chebyshev.to_powers[k][j], total)
        result[j] = total
    result[0] += values[0]
    memcpy(powers, result, sizeof(result))
    return fabs(terms[ORDER - 2]) + fabs(terms[ORDER - 1])


cdef inline double polynomial_with_slope(const double* row, double t, double* slope) noexcept nogil:
    """A polynomial of ORDER coefficients at t, and its slope. Horner's rule runs in t^2, for the
    even and the odd powers apart, which halves its chain."""
    cdef double square = t * t, even_rise = row[ORDER - 2], odd_rise = row[ORDER - 1]
    cdef double even = fma(even_rise, square, row[ORDER - 4])
    cdef double odd = fma(odd_rise, square, row[ORDER - 3])
    cdef Py_ssize_t k
    for k in range(ORDER - 6, -1, -2):
        even_rise, odd_rise = fma(even_rise, square, even), fma(odd_rise, square, odd)
        even, odd = fma(even, square, row[k]), fma(odd, square, row[k + 1])
    slope[0] = fma(2.0 * t, fma(odd_rise, t, even_rise), odd)
    return fma(odd, t, even)


fill_chebyshev()
fill_lobatto()
