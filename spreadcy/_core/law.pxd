cimport cython

from .rules cimport ORDER

cdef enum:
    MAX_OCTAVES = 64


cdef struct Octave:
    double cells  # how many equal cells divide it
    double first  # the row of its first cell


cdef struct Edge:
    double y
    double below
    double above


@cython.final
cdef class Law:
    cdef readonly double centre  # log(S / F) at y = 0
    cdef readonly double origin  # the model's own log-return, before its correction, at y = 0
    cdef readonly double error  # of the tabulated probabilities
    cdef readonly double deviation
    cdef readonly bint linear  # y is S - F, in units of price
    cdef public double shift  # the law is that of S + shift; set only before the law is shared
    cdef double width  # the scale of the finest detail, which is at y = 0
    cdef double atom  # the mass that BLUR alone spreads out
    cdef double sunk  # the mass so close to S = 0 that its place is not kept
    cdef bint normal  # y is normal, and there is no table
    cdef readonly bint certain  # there is no variance at all

    # Below and above y = 0, octave k spans distances from 2^k - 1 to 2^(k + 1) - 1 grains.
    cdef double[2] grain
    cdef Py_ssize_t[2] octave_count
    cdef Octave[2][MAX_OCTAVES] octaves
    cdef double* rows  # ORDER coefficients a cell; row 0 is zero, for points past the last cell
    cdef Py_ssize_t tilted_row  # unless it is 0, rows from this one on hold (S / F) P(Y > y)
    cdef Edge* edges  # the ends of the cells, ascending
    cdef Py_ssize_t edge_count

    cdef void evaluate(
        self, Py_ssize_t n, const double* y, double* below, double* above, double* density
    ) noexcept nogil
    cdef void look_up(
        self, Py_ssize_t n, const double* y, double* tail, double* slope
    ) noexcept nogil
    cdef void values(
        self, Py_ssize_t n, const double* y, double mean, double weight, double* result
    ) noexcept nogil
    cdef void offsets(
        self, Py_ssize_t n, const double* values, double mean, double weight, double* y
    ) noexcept nogil
    cdef void bounds(self, double tail, double* low, double* high) noexcept nogil
