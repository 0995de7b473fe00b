# The limits of floating point that the whole core works within.

cdef extern from *:
    # Stands in for zero where a ratio or a logarithm needs its limit.
    const double TINY "1e-300"
    # The largest price that is handled: it leaves room to multiply by a density or a weight.
    const double HUGE "1e290"
    # The largest |log(S / F)|. exp overflows at 709, and this leaves room to multiply by a price.
    const double LOG_LIMIT "600.0"
    # The logarithm of an amplitude, 5e-15, that is lost in the rounding of a sum near 1.
    const double LOG_NEGLIGIBLE "(-33.0)"
    # Every law is blurred by a normal of this deviation, 2^-48, in log-price. That moves a price by
    # under 2e-15 of scale, and turns each atom or cusp into a smooth peak of known width.
    const double BLUR "3.552713678800501e-15"

cdef enum:
    # The elements that a kernel takes at once, a multiple of 16. Its scratch arrays stay in the
    # first cache, and nearly any level of the trapezoid rule fits in one.
    BLOCK = 160

BLUR_WIDTH = BLUR
