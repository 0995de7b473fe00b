cimport cython

from .black cimport Black
from .contracts cimport Contract
from .integrand cimport Leg, Pair, Trade
from .panels cimport Panels
from .trapezoid cimport Trapezoid


@cython.final
cdef class Integral:
    cdef Pair pair
    cdef Black black
    cdef Trapezoid trapezoid
    cdef Panels panels
    cdef double tol
    cdef int terms
    cdef Leg inner, outer  # for a unit size

    cdef int solve(self, Trade* trade, const Contract* contract) except -1 nogil
    cdef int integrate(self, Trade* trade, double size) except -1 nogil
    cdef double blur_error(self, const Trade* trade) noexcept nogil
