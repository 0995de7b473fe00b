# What the affine GARCH recursions share. Each period adds -log(d) / 2 to the exponent, with
# Re d > 0. A running product of the d stands in for those logarithms, at a tenth of their cost.

cdef enum:
    PERIODS_PER_LOGARITHM = 8  # so few that the product cannot overflow


cdef struct LogSum:
    double[BLOCK] product_re  # kept in the right half-plane, by counting half turns
    double[BLOCK] product_im
    double[BLOCK] re
    double[BLOCK] im
    double[BLOCK] least  # the least Re d: at or below zero, the moment is infinite


cdef inline void start_logs(LogSum* logs, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        logs.product_re[i] = logs.least[i] = 1.0
        logs.product_im[i] = logs.re[i] = logs.im[i] = 0.0


cdef inline void add_log(LogSum* logs, Py_ssize_t i, Complex d) noexcept nogil:
    cdef Complex product = times(pair(logs.product_re[i], logs.product_im[i]), d)
    cdef double sign = copysign(1.0, product.re)
    logs.im[i] += copysign(PI, product.im) if product.re < 0.0 else 0.0
    logs.product_re[i], logs.product_im[i] = sign * product.re, sign * product.im
    logs.least[i] = fmin(logs.least[i], d.re)


cdef void settle_logs(LogSum* logs, Py_ssize_t n) noexcept nogil:
    cdef Complex value
    cdef Py_ssize_t i
    for i in range(n):
        value = clog(pair(logs.product_re[i], logs.product_im[i]))
        logs.re[i] += value.re
        logs.im[i] += value.im
        logs.product_re[i], logs.product_im[i] = 1.0, 0.0
