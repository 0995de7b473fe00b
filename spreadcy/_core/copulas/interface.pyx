# What a copula family supplies to the core. Every function takes n <= BLOCK points.
#
# A probability comes with its complement, so that both tails keep their digits. Every family but
# Khoudraji's is exchangeable, C(u, v) = C(v, u); rotations and mixtures are written once for all.

cdef struct Margin:
    double[BLOCK] p  # the probability, at least TINY
    double[BLOCK] q  # 1 - p, likewise
    double[BLOCK] a  # two scores of the family's choosing, which depend on this margin alone
    double[BLOCK] b


ctypedef void (*Scores)(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil
ctypedef void (*HFunctions)(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil
ctypedef void (*JointFunction)(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil
ctypedef double (*EdgeHFunction)(const double* parameters, bint upper) noexcept nogil
ctypedef void (*Prepare)(double* parameters) noexcept nogil


cdef struct CopulaFamily:
    Scores scores  # fills `a` and `b`
    HFunctions hfuncs  # the h-functions, h1 = dC/du and h2 = dC/dv
    JointFunction log_density
    JointFunction cdf
    JointFunction inverse  # the v at which dC/du equals the second margin, which has no scores
    EdgeHFunction edge_hfunc  # dC/du at u = 0, or at u = 1, if it is the same for every v; else NaN
    Prepare prepare  # if not NULL, fills tables that follow the parameters in memory
    size_t size  # of the parameters with those tables, in bytes
    # If not NULL, a quicker `cdf` with an absolute error of 1e-14, which is all that a price needs.
    JointFunction rough_cdf
