"""Cumulant generating functions: the logarithms of the models' characteristic functions."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, floor, sqrt

from .buffers cimport Column, check_signals
from .complexmath cimport (
    Complex, affine, cexp, cexpm1, choose, clog1p, csqrt, minus, norm, over, pair, plus,
    scaled, times,
)
from .vecmath cimport BLOCK, PI, atan2, fmin, log1p

include "models/lognormal.pxi"
include "models/variance_gamma.pxi"
include "models/heston.pxi"
include "models/garch.pxi"
include "models/heston_nandi.pxi"


cdef Kernel kernel_named(str name) except NULL:
    if name == "lognormal":
        return lognormal
    if name == "variance_gamma":
        return variance_gamma
    if name == "heston":
        return heston
    if name == "heston_nandi":
        return heston_nandi
    raise KeyError(name)


@cython.final
cdef class Cgf:
    """One model's kernel, bound to its parameters and an expiry."""

    def __init__(self, str name, tuple parameters, double expiry):
        cdef Py_ssize_t i
        self.kernel, self.expiry = kernel_named(name), expiry
        for i in range(min(len(parameters), 12)):
            self.parameters[i] = parameters[i]

    cdef int evaluate(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 nogil:
        self.kernel(self.parameters, self.expiry, n, p, u, re, im)
        return 0

    cdef double at(self, double p) except? -1 nogil:
        cdef double u = 0.0, re, im
        self.evaluate(1, &p, &u, &re, &im)
        return re

    def moments(self, real_part, imaginary_part, result):
        """Write E[(S/F)^z] into `result`, as (re, im) pairs; NaN where it does not exist."""
        cdef Column p = Column(real_part), u = Column(imaginary_part, p.size)
        cdef Column out = Column(result, 2 * p.size, writable=True)
        cdef double[BLOCK] re, im, bound, unused, zero
        cdef Py_ssize_t i, n, start = 0
        cdef double correction
        cdef Complex z, value
        with nogil:
            correction = self.at(1.0)
            for i in range(BLOCK):
                zero[i] = 0.0
            while start < p.size:
                n = min(BLOCK, p.size - start)
                self.evaluate(n, p.data + start, zero, bound, unused)
                self.evaluate(n, p.data + start, u.data + start, re, im)
                for i in range(n):
                    z = pair(p.data[start + i], u.data[start + i])
                    value = cexp(minus(pair(re[i], im[i]), scaled(correction, z)))
                    out.data[2 * (start + i)] = value.re if bound[i] < INFINITY else NAN
                    out.data[2 * (start + i) + 1] = value.im
                start += n
                if start % (16 * BLOCK) == 0:
                    check_signals()
