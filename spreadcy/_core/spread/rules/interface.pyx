# What every quadrature rule is.
#
# A rule fills in the integral's `total`, `error` and `node_count`, and returns true. Or it
# declines, by returning false, and the next one in `choose_rule.pyx` is tried. `scratch` is
# memory for its own struct of working arrays, which are too large for a thread's stack.

ctypedef bint (*Rule)(JointLaw joint, Integral* integral, void* scratch) noexcept nogil
