cimport cython

# Writes log E[exp(z Y)] at n <= BLOCK points z = p + iu into re and im. Y is the log-return over
# `expiry` up to a constant: the martingale correction is made by the callers, from z = 1. Where z
# is real and the moment is infinite, `re` must be NaN or infinite.
ctypedef void (*Kernel)(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil


@cython.final
cdef class Cgf:
    cdef Kernel kernel
    cdef double parameters[12]
    cdef double expiry
    cdef double cost  # of one point, in periods of a GARCH recursion
    cdef double ripple  # up to this frequency, the function may die away and yet come back
    cdef object function  # serves where there is no kernel

    cdef int evaluate(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 nogil
    cdef int call_back(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 with gil
    cdef double at(self, double p) except? -1 nogil
