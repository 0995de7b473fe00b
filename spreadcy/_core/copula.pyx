"""Copula kernels. Each takes a probability with its complement, so that both tails keep their
digits, and none caps its parameter."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs, sqrt
from libc.stdlib cimport free

from .buffers cimport Column, allocate, check_signals
from .rules cimport ORDER, fit_polynomial, rules
from .vecmath cimport (
    NORMAL_PEAK, PI, TINY, clip, exp, expm1, exprel, fma, fmax, fmin, log, log1p, logrel, minus_log,
    normal_cdf, normal_quantile, normal_ratio, poly3,
)

include "families/shared.pxi"
include "families/frechet.pxi"
include "families/elliptical.pxi"
include "families/gaussian.pxi"
include "families/student_table.pxi"
include "families/student_t.pxi"
include "families/gumbel.pxi"
include "families/clayton.pxi"
include "families/frank.pxi"
include "families/plackett.pxi"


cdef Family family_named(str name) except *:
    if name == "frechet":
        return frechet()
    if name == "gaussian":
        return gaussian()
    if name == "student_t":
        return student_t()
    if name == "gumbel":
        return gumbel()
    if name == "clayton":
        return clayton()
    if name == "frank":
        return frank()
    if name == "plackett":
        return plackett()
    raise KeyError(name)


cdef void fill_margin(
    bint flipped, Py_ssize_t n, const double* p, const double* q, Margin* m
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        m.p[i] = fmax(q[i] if flipped else p[i], TINY)
        m.q[i] = fmax(p[i] if flipped else q[i], TINY)


cdef void reflect(Py_ssize_t n, double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] = 1.0 - values[i]


cdef enum Function:
    CDF
    LOG_DENSITY
    SLOPE
    INVERSE


FUNCTIONS = {"cdf": CDF, "log_density": LOG_DENSITY, "slope": SLOPE, "inverse": INVERSE}


@cython.final
cdef class Kernel:
    """One family, bound to its parameters and a rotation.

    `variable`, 0 or 1, says which of the copula's two variables a method's first margin is.
    """

    def __init__(self, str name, tuple parameters, bint flip1=False, bint flip2=False):
        cdef double[2] p, q, half, h1, h2
        cdef Margin u, v
        cdef Py_ssize_t i
        self.family = family_named(name)
        self.flipped[0], self.flipped[1] = flip1, flip2
        self.parameters = <double*>allocate(self.family.size + len(parameters) * sizeof(double))
        for i in range(len(parameters)):
            self.parameters[i] = parameters[i]
        if self.family.prepare != NULL:
            self.family.prepare(self.parameters)
        self.correlation = self.parameters[0] if name == "gaussian" and flip1 == flip2 else NAN
        p[:], q[:], half[:] = [0.5, 0.25], [0.5, 0.75], [0.5, 0.5]
        self.load(0, 2, p, q, &u)
        self.load(1, 2, half, half, &v)
        self.slopes(0, 2, &u, &v, h1, h2)
        self.direction = 1.0 if h1[1] >= 0.5 else -1.0
        self.family.log_density(self.parameters, 1, &u, &v, h1)
        self.ridge = exp(h1[0])

    def __dealloc__(self):
        free(self.parameters)

    cdef void load(
        self, int variable, Py_ssize_t n, const double* p, const double* q, Margin* m
    ) noexcept nogil:
        fill_margin(self.flipped[variable], n, p, q, m)
        self.family.scores(self.parameters, n, m)

    cdef void slopes(
        self, int variable, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
    ) noexcept nogil:
        self.family.slopes(self.parameters, n, u, v, h1, h2)
        if self.flipped[1 - variable]:
            reflect(n, h1)
        if self.flipped[variable]:
            reflect(n, h2)

    cdef void inverse(
        self, int variable, Py_ssize_t n, const Margin* u, const double* p, const double* q,
        double* v,
    ) noexcept nogil:
        cdef Margin level
        fill_margin(self.flipped[1 - variable], n, p, q, &level)
        self.family.inverse(self.parameters, n, u, &level, v)
        if self.flipped[1 - variable]:
            reflect(n, v)

    def apply(self, str name, int variable, first, second, result):
        """Write a function of two arrays of probabilities into `result`."""
        cdef Column out = Column(result, writable=True)
        cdef Column a = Column(first, out.size), b = Column(second, out.size)
        cdef Function function = FUNCTIONS[name]
        cdef Py_ssize_t start = 0
        with nogil:
            while start < out.size:
                apply_block(
                    self, function, variable, min(BLOCK, out.size - start),
                    a.data + start, b.data + start, out.data + start,
                )
                start += BLOCK
                if start % (256 * BLOCK) == 0:
                    check_signals()


cdef void apply_block(
    Kernel kernel, Function function, int variable, Py_ssize_t n, const double* a, const double* b,
    double* out,
) noexcept nogil:
    cdef double[BLOCK] a_rest, b_rest, unused
    cdef Margin u, v
    cdef Py_ssize_t i
    for i in range(n):
        a_rest[i], b_rest[i] = 1.0 - a[i], 1.0 - b[i]
    kernel.load(variable, n, a, a_rest, &u)
    if function != INVERSE:
        kernel.load(1 - variable, n, b, b_rest, &v)
    if function == LOG_DENSITY:
        kernel.family.log_density(kernel.parameters, n, &u, &v, out)
    elif function == CDF:
        kernel.family.cdf(kernel.parameters, n, &u, &v, out)
        for i in range(n):
            if kernel.flipped[variable]:
                out[i] = v.p[i] - out[i]
            if kernel.flipped[1 - variable]:
                out[i] = a[i] - out[i]
            # Fréchet's bounds take off the rounding, and make the edges exact.
            out[i] = clip(
                out[i], fmax(fmin(a[i], b[i]) - fmin(a_rest[i], b_rest[i]), 0.0), fmin(a[i], b[i])
            )
    else:
        if function == SLOPE:
            kernel.slopes(variable, n, &u, &v, out, unused)
        else:
            kernel.inverse(variable, n, &u, b, b_rest, out)
        for i in range(n):
            out[i] = b[i] if b[i] * b_rest[i] == 0.0 else clip(out[i], 0.0, 1.0)
    if function != CDF:
        take_limits(kernel, function, variable, n, a, b, out)
    if function == LOG_DENSITY:
        take_limits(kernel, function, 1 - variable, n, b, a, out)


cdef void take_limits(
    Kernel kernel, Function function, int variable, Py_ssize_t n, const double* a, const double* b,
    double* out,
) noexcept nogil:
    """Where a is 0 or 1, some families near their limit too slowly for TINY to stand in."""
    cdef double slope
    cdef Py_ssize_t i, on_rim = 0
    for i in range(n):  # this loop vectorises, and usually spares the next
        on_rim += a[i] * (1.0 - a[i]) == 0.0
    for i in range(n if on_rim else 0):
        if 0.0 < a[i] < 1.0 or not 0.0 < b[i] < 1.0:
            continue
        slope = kernel.family.rim(kernel.parameters, (a[i] == 1.0) != kernel.flipped[variable])
        slope = 1.0 - slope if kernel.flipped[1 - variable] else slope
        if slope == slope:
            out[i] = slope if function == SLOPE else (
                -INFINITY if function == LOG_DENSITY else 1.0 if b[i] > slope else 0.0
            )
