cdef void add_tempered_side(
    double size, double decay, double y, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """Add the cumulants of CGMY's jumps in one direction.

    They are size Gamma(-Y) |decay|^Y ((1 + w)^Y - 1), with w = z / decay. Gamma(-Y) has poles at Y
    = 0 and Y = 1. For a small Y, the bracket is divided by Y, which cancels the pole at 0. Near 1
    and above, a term linear in z is dropped too, which only changes the drift, and cancels the pole
    at 1.
    """
    cdef bint compensated = y > 0.9  # the first form has lost only one digit by then
    cdef double power = y - 1.0 if compensated else y
    cdef double factor = size * exp(y * log(fabs(decay))) * (
        tgamma(2.0 - y) / y if compensated else -tgamma(1.0 - y)
    )
    cdef Complex w, value
    cdef Py_ssize_t i
    for i in range(n):
        w = Complex(p[i] / decay, u[i] / decay)
        value = clog1p(w)
        value = choose(power == 0.0, value, scaled(1.0 / power, cexpm1(scaled(power, value))))
        value = choose(compensated, minus(times(affine(1.0, 1.0, w), value), w), value)
        re[i] += factor * value.re if w.re > -1.0 else INFINITY
        im[i] += factor * value.im


cdef void cgmy_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        re[i] = im[i] = 0.0
    add_tempered_side(parameters[0] * expiry, parameters[1], parameters[3], n, p, u, re, im)
    add_tempered_side(parameters[0] * expiry, -parameters[2], parameters[3], n, p, u, re, im)
