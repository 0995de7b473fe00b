# What the affine GARCH recursions share. Each period adds -log(1 + w) / 2 to the exponent, with
# Re w > -1. A running product stands in for those logarithms, at a tenth of their cost. It is kept
# less 1, or each period would round a small w in the same way.

cdef enum:
    PERIODS_PER_LOGARITHM = 8  # so few that the product cannot overflow


cdef struct LogSum:
    double[BLOCK] product_re  # kept in the right half-plane, by counting half turns
    double[BLOCK] product_im
    double[BLOCK] re
    double[BLOCK] im
    double[BLOCK] least  # the least Re w: at or below -1, the moment is infinite


cdef inline void start_logs(LogSum* logs, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        logs.product_re[i] = logs.product_im[i] = logs.re[i] = logs.im[i] = logs.least[i] = 0.0


cdef inline void add_log(LogSum* logs, Py_ssize_t i, Complex w) noexcept nogil:
    cdef Complex product = pair(logs.product_re[i], logs.product_im[i])
    product = plus(plus(product, w), times(product, w))
    logs.im[i] += copysign(PI, product.im) if product.re < -1.0 else 0.0
    product = choose(product.re < -1.0, affine(-2.0, -1.0, product), product)
    logs.product_re[i], logs.product_im[i] = product.re, product.im
    logs.least[i] = fmin(logs.least[i], w.re)


cdef void settle_logs(LogSum* logs, Py_ssize_t n) noexcept nogil:
    cdef Complex value
    cdef Py_ssize_t i
    for i in range(n):
        value = clog1p(pair(logs.product_re[i], logs.product_im[i]))
        logs.re[i] += value.re
        logs.im[i] += value.im
        logs.product_re[i] = logs.product_im[i] = 0.0
