# What a marginal supplies to the core. Only `cumulants` is required.

# Writes log E[exp(z Y)] at n <= BLOCK points z = p + iu into re and im. Y is the log-return over
# `expiry` up to a constant: the martingale correction is made by the callers, from z = 1. Where z
# is real and the moment is infinite, `re` must be NaN or infinite.
ctypedef void (*CumulantFunction)(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil

ctypedef double (*ModelProperty)(const double* parameters, double expiry) noexcept nogil


cdef struct MarginalKernel:
    CumulantFunction cumulants
    # The work for one point, in periods of a GARCH recursion. NULL stands for one.
    ModelProperty cost
    # The frequency up to which the function may die away and yet come back. NULL stands for none.
    ModelProperty oscillation_end
    # Whether `im` is known only up to whole turns, as the logarithm of a sum is.
    bint wraps_phase
