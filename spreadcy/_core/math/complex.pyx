# Complex arithmetic on pairs of doubles. C99's type calls out for each product and quotient,
# which stops a loop from vectorising, and MSVC lacks it.


cdef struct Complex:
    double re
    double im


cdef inline Complex plus(Complex a, Complex b) noexcept nogil:
    return Complex(a.re + b.re, a.im + b.im)


cdef inline Complex minus(Complex a, Complex b) noexcept nogil:
    return Complex(a.re - b.re, a.im - b.im)


cdef inline Complex scaled(double factor, Complex z) noexcept nogil:
    return Complex(factor * z.re, factor * z.im)


cdef inline Complex affine(double constant, double factor, Complex z) noexcept nogil:
    """Compute constant + factor * z, for a complex z."""
    return Complex(fma(factor, z.re, constant), factor * z.im)


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    return Complex(fma(a.re, b.re, -a.im * b.im), fma(a.re, b.im, a.im * b.re))


cdef inline double norm(Complex z) noexcept nogil:
    """The squared modulus of a complex number."""
    return fma(z.re, z.re, z.im * z.im)


cdef inline Complex over(Complex a, Complex b) noexcept nogil:
    return scaled(1.0 / norm(b), times(a, Complex(b.re, -b.im)))


cdef inline Complex choose(bint condition, Complex a, Complex b) noexcept nogil:
    return Complex(a.re if condition else b.re, a.im if condition else b.im)


cdef inline Complex csqrt(Complex z) noexcept nogil:
    cdef double large = sqrt(0.5 * (sqrt(norm(z)) + fabs(z.re)))
    cdef double small = 0.5 * fabs(z.im) / fmax(large, TINY)
    return Complex(large if z.re >= 0.0 else small, copysign(small if z.re >= 0.0 else large, z.im))


cdef inline Complex cexp(Complex z) noexcept nogil:
    cdef double sine, cosine, modulus = exp(z.re)
    sincos(0.0 if modulus == 0.0 else z.im, &sine, &cosine)
    return Complex(modulus * cosine, modulus * sine)


cdef inline Complex cexpm1(Complex z) noexcept nogil:
    """exp(z) - 1, by half angles, so that a small z keeps its digits."""
    cdef double sine, cosine, growth = expm1(z.re)
    sincos(0.0 if growth == -1.0 else 0.5 * z.im, &sine, &cosine)
    cdef double chord = 2.0 * sine * (1.0 + growth)
    return Complex(growth - chord * sine, chord * cosine)


cdef inline Complex clog(Complex z) noexcept nogil:
    return Complex(0.5 * log(norm(z)), atan2(z.im, z.re))


cdef inline Complex clog1p(Complex z) noexcept nogil:
    """log(1 + z). Near 0, what rounding took from |1 + z|^2 is added back."""
    cdef Complex shifted = Complex(1.0 + z.re, z.im), rounded = clog(shifted)
    cdef double lost = (fma(2.0, z.re, norm(z)) - (norm(shifted) - 1.0)) / norm(shifted)
    return Complex(rounded.re + (0.5 * lost if norm(z) < 0.25 else 0.0), rounded.im)
