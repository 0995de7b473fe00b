cdef enum:
    ORDER = 16  # points in each rule, and coefficients in each polynomial

cdef struct Rules:
    double[ORDER] chebyshev  # the extrema of T15, ascending on [-1, 1]
    double[ORDER][ORDER] to_chebyshev  # values there to Chebyshev coefficients
    double[ORDER][ORDER] to_powers  # Chebyshev coefficients to those of 1, t, t^2, ...
    double[ORDER] node  # Gauss-Lobatto on [0, 1]: exact to degree 29, and sees both ends
    double[ORDER] weight
    double[ORDER][4] legendre  # P12 to P15 at the nodes: what the rule barely resolves

cdef Rules rules

cdef double fit_polynomial(const double* values, double* powers) noexcept nogil
