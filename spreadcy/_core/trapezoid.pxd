cimport cython

from .integrand cimport Nodes, Pair, Trade

cdef enum:
    LEVELS = 4
    COLUMNS = 7


cdef struct Level:
    Py_ssize_t half  # nodes are numbered from -half up to half
    Py_ssize_t first  # those from `first` up to `last` are filled
    Py_ssize_t last
    double* table  # COLUMNS rows of 2 * half values


@cython.final
cdef class Trapezoid:
    cdef Pair pair
    cdef double width, trust
    cdef double[LEVELS] spacing  # level 0 has nodes at its multiples, later ones halfway between
    cdef Level[LEVELS] levels
    cdef Nodes nodes

    cdef bint integrate(self, Trade* trade) except -1 nogil
    cdef int extend(self, int level, Py_ssize_t first, Py_ssize_t last) except -1 nogil
    cdef void fill(self, int level, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef void evaluate(
        self, const Trade* trade, int level, Py_ssize_t first, Py_ssize_t n
    ) noexcept nogil
