from .law cimport Law


cdef void quantiles(
    Law law, Py_ssize_t n, const double* below, const double* above, double* y
) noexcept nogil
