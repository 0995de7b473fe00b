"""Cumulant generating functions: the logarithms of the models' characteristic functions."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs, floor, sqrt, tgamma

from .buffers cimport Column, check_signals
from .complexmath cimport (
    Complex, affine, cexp, cexpm1, choose, clog1p, csqrt, minus, norm, over, pair, plus,
    scaled, times,
)
from .vecmath cimport BLOCK, PI, atan2, exp, fmin, log, log1p

include "models/lognormal.pxi"
include "models/variance_gamma.pxi"
include "models/heston.pxi"
include "models/garch.pxi"
include "models/heston_nandi.pxi"
include "models/inverse_gaussian_garch.pxi"
include "models/jumps.pxi"
include "models/nig.pxi"
include "models/cgmy.pxi"


cdef Kernel kernel_named(str name) except NULL:
    if name == "lognormal":
        return lognormal
    if name == "variance_gamma":
        return variance_gamma
    if name == "heston":
        return heston
    if name == "heston_nandi":
        return heston_nandi
    if name == "inverse_gaussian_garch":
        return inverse_gaussian_garch
    if name == "merton":
        return merton
    if name == "bates":
        return bates
    if name == "nig":
        return nig
    if name == "cgmy":
        return cgmy
    raise KeyError(name)


@cython.final
cdef class Cgf:
    """One model's kernel, bound to its parameters and an expiry.

    `model` names the kernel. Or it is a function of two lists, p and u, that gives the real and
    imaginary parts in turn.
    """

    def __init__(self, model, tuple parameters, double expiry, double cost=1, double ripple=0):
        cdef Py_ssize_t i
        self.cost, self.ripple = cost, ripple
        if isinstance(model, str):
            self.kernel, self.expiry = kernel_named(model), expiry
        else:
            self.function = model
        for i in range(min(len(parameters), 12)):
            self.parameters[i] = parameters[i]

    cdef int evaluate(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 nogil:
        if self.kernel == NULL:
            return self.call_back(n, p, u, re, im)
        self.kernel(self.parameters, self.expiry, n, p, u, re, im)
        return 0

    cdef int call_back(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 with gil:
        cdef Column values = Column(self.function([x for x in p[:n]], [x for x in u[:n]]), 2 * n)
        cdef Py_ssize_t i
        for i in range(n):
            re[i], im[i] = values.data[2 * i], values.data[2 * i + 1]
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
