cimport cython

from .cgf cimport Cgf
from .rules cimport ORDER
from .survey cimport Survey

cdef enum:
    MAX_BANDS = 48
    PLAIN_COUNT = 384  # a law that needs more frequencies than this is split into bands


cdef struct Band:
    double step  # the frequencies are (k + offset) * step
    double offset
    Py_ssize_t count
    double* terms  # (re, im) for each frequency
    double radius  # the band is negligible further than this from the origin
    double near  # within this distance, `powers` gives the sum of this band and all lower ones
    double[ORDER] powers


cdef bint needs_bands(const Survey* survey, double period, double ripple) noexcept nogil


@cython.final
cdef class Inversion:
    cdef Cgf cgf
    cdef Survey survey
    cdef double origin, centre, tilt, period
    cdef double noise  # the rounding error of a sum
    cdef Py_ssize_t size, frequencies
    cdef Band[MAX_BANDS] bands
    cdef Band trial

    cdef int build(
        self, const Survey* survey, double origin, double tilt, double period, double nearest
    ) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef int sample(self, Band* band, double lower, double upper) except -1 nogil
    cdef int add_band(self, double lower, double upper) except -1 nogil
    cdef int summarise(self) except -1 nogil
    cdef void sum_bands(self, const double* y, double* total) noexcept nogil
    cdef void tilted_survival(self, const double* y, double* result) noexcept nogil
