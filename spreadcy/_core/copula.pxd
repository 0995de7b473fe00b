cimport cython

from .vecmath cimport BLOCK


cdef struct Margin:
    double[BLOCK] p  # the probability, at least TINY
    double[BLOCK] q  # 1 - p, likewise
    double[BLOCK] a  # two scores of the family's choosing, which depend on this margin alone
    double[BLOCK] b


ctypedef void (*Scores)(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil
ctypedef void (*Slopes)(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil
ctypedef void (*Surface)(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil
ctypedef void (*Prepare)(double* parameters) noexcept nogil
ctypedef double (*Rim)(const double* parameters, bint upper) noexcept nogil


# What a family supplies, for n <= BLOCK points. Every family is exchangeable: C(u, v) = C(v, u).
cdef struct Family:
    Scores scores
    Slopes slopes  # dC/du and dC/dv
    Surface log_density
    Surface cdf
    Surface inverse  # the v at which dC/du equals the second margin, which has no scores
    Rim rim  # dC/du at u = 0, or at u = 1, if it is the same for every v; else NaN
    Prepare prepare  # if not NULL, fills tables that follow the parameters
    size_t size  # of the parameters with those tables, in bytes


@cython.final
cdef class Kernel:
    cdef Family family
    cdef double* parameters
    cdef bint[2] flipped  # whether each variable is reflected, which rotates the family
    cdef double correlation  # of a plain Gaussian copula; NaN for any other
    cdef readonly double ridge  # the density at (1/2, 1/2); infinite if all mass is on a diagonal
    cdef double direction  # 1 if that ridge runs along u = v, -1 if along u + v = 1

    cdef void load(
        self, int variable, Py_ssize_t n, const double* p, const double* q, Margin* m
    ) noexcept nogil
    cdef void slopes(
        self, int variable, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
    ) noexcept nogil
    cdef void inverse(
        self, int variable, Py_ssize_t n, const Margin* u, const double* p, const double* q,
        double* v,
    ) noexcept nogil
