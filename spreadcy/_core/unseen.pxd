from .copula cimport Kernel
from .integrand cimport TERMS, Nodes, Trade


cdef struct Sums:
    double[TERMS] total
    double[TERMS] error


cdef void add_unseen(
    Kernel copula, const Trade* trade, const Nodes* nodes, Py_ssize_t first, double direction,
    Sums* sums,
) noexcept nogil
