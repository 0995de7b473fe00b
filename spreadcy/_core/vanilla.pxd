from .law cimport Law


cdef double mean_of(Law law) noexcept nogil
