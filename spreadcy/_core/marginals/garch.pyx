# What the affine GARCH models share. The exponent is A + B h0, and each period, going backwards,
# adds (constant) B - log(1 + w) / 2 to A, with Re w > -1. A running product stands in for those
# logarithms, at a tenth of their cost. It is kept less 1, or each period would round a small w in
# the same way.

cdef enum:
    PERIODS_PER_LOGARITHM = 8  # so few that the product cannot overflow


cdef struct Recursion:
    double[BLOCK] b_re
    double[BLOCK] b_im
    double[BLOCK] sum_re  # of B over the periods so far
    double[BLOCK] sum_im
    double[BLOCK] product_re  # kept in the right half-plane, by counting half turns
    double[BLOCK] product_im
    double[BLOCK] log_re
    double[BLOCK] log_im
    double[BLOCK] least  # the least Re w: at or below -1, the moment is infinite


cdef inline void start_recursion(Recursion* state, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        state.sum_re[i] = state.sum_im[i] = state.product_re[i] = state.product_im[i] = 0.0
        state.log_re[i] = state.log_im[i] = state.least[i] = 0.0


cdef inline void step_recursion(
    Recursion* state, Py_ssize_t i, Complex w, Complex next_b
) noexcept nogil:
    cdef Complex product = Complex(state.product_re[i], state.product_im[i])
    product = plus(plus(product, w), times(product, w))
    state.log_im[i] += copysign(PI, product.im) if product.re < -1.0 else 0.0
    product = choose(product.re < -1.0, affine(-2.0, -1.0, product), product)
    state.product_re[i], state.product_im[i] = product.re, product.im
    state.least[i] = fmin(state.least[i], w.re)
    state.sum_re[i] += state.b_re[i]
    state.sum_im[i] += state.b_im[i]
    state.b_re[i], state.b_im[i] = next_b.re, next_b.im


cdef void settle_logs(Recursion* state, Py_ssize_t n) noexcept nogil:
    cdef Complex value
    cdef Py_ssize_t i
    for i in range(n):
        value = clog1p(Complex(state.product_re[i], state.product_im[i]))
        state.log_re[i] += value.re
        state.log_im[i] += value.im
        state.product_re[i] = state.product_im[i] = 0.0


cdef inline void finish_recursion(
    const Recursion* state, double constant, double h0, Py_ssize_t n, double* re, double* im
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        re[i] = constant * state.sum_re[i] - 0.5 * state.log_re[i] + h0 * state.b_re[i]
        im[i] = constant * state.sum_im[i] - 0.5 * state.log_im[i] + h0 * state.b_im[i]
        re[i] = re[i] if state.least[i] > -1.0 else INFINITY
