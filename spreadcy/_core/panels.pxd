cimport cython

from .integrand cimport Nodes, Pair, Trade
from .unseen cimport Sums

cdef enum:
    MAX_PIECES = 6


cdef struct Anchor:
    double inner  # the legs' values here
    double outer
    double inner_y
    double outer_y
    double place  # the distance from B's centre, kept to more digits than the values can hold
    double grain  # the length of the finest detail here


cdef struct Piece:
    Anchor anchor
    double direction  # the piece's points are anchor + direction * grain * expm1(t)


cdef struct Panel:
    int piece
    double start  # in t
    double end
    Sums sums


@cython.final
cdef class Panels:
    cdef Pair pair
    cdef Piece[MAX_PIECES] pieces
    cdef int piece_count
    cdef Panel* panels
    cdef Py_ssize_t count
    cdef Nodes nodes

    cdef int integrate(self, Trade* trade) except -1 nogil
    cdef void lay_out(self, const Trade* trade) noexcept nogil
    cdef void add_piece(self, const Anchor* anchor, double length) noexcept nogil
    cdef void evaluate(self, const Trade* trade, Py_ssize_t n, Panel** panels) noexcept nogil
