cimport cython

from .integrand cimport Pair, Trade

cdef enum:
    MAX_NODES = 512


@cython.final
cdef class Black:
    cdef Py_ssize_t count  # of nodes; 0 where this rule does not apply
    cdef double deviation  # of log(A) given B
    cdef double[MAX_NODES] weight  # the normal density times the step
    cdef double[MAX_NODES] growth  # B over its mean
    cdef double[MAX_NODES] drift  # log of E[A | B] over A's mean
    cdef double[MAX_NODES] share  # weight * exp(drift)

    cdef void integrate(self, Trade* trade) noexcept nogil
