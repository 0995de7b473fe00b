# The package's one scheme of differences: three points, central wherever there is room.

# As a share of a variable's size. It is near the cube root of rounding, which then costs as little
# as truncation does.
cdef double STEP = 1e-5


# f' = first (f(move1) - f(0)) + second (f(move2) - f(0)), to the order of the step's square.
cdef struct Stencil:
    double move1
    double move2
    double first
    double second


cdef inline double difference(Stencil stencil, double f0, double f1, double f2) noexcept nogil:
    return stencil.first * (f1 - f0) + stencil.second * (f2 - f0)


cdef Stencil stencil_in(room, double share):
    """A stencil whose step is `share` of a variable's size. `room` is that size, and how far the
    variable can move down and up."""
    cdef double size, below, above, h
    size, below, above = room
    if fmin(below, above) > 4.0 * STEP * size:
        h = fmin(share * size, 0.25 * fmin(below, above))
        return Stencil(h, -h, 0.5 / h, -0.5 / h)
    h = copysign(fmin(share * size, 0.25 * fmax(below, above)), above - below)
    return Stencil(h, 2.0 * h, 2.0 / h, -0.5 / h)


cdef Stencil stencil_per_size(room, double fineness=1.0):
    """A stencil whose derivatives are per unit of the variable's size, so that one tolerance
    suits them all."""
    cdef Stencil stencil = stencil_in(room, fineness * STEP)
    stencil.first *= <double>room[0]
    stencil.second *= <double>room[0]
    return stencil


cdef double round_time(double time) noexcept nogil:
    """The power of 4 just below a time. It sizes a step that is added to times without rounding."""
    return from_bits(((to_bits(time) >> 52) - 1 | 1) << 52)


def stencil_of(room, double share=STEP):
    """The two moves and the two weights of a three-point difference, for use from Python."""
    cdef Stencil stencil = stencil_in(room, share)
    return (stencil.move1, stencil.move2), (stencil.first, stencil.second)
