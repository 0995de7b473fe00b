# A mixture of normal kernels, which is the law of a `Smile`, and of a `Surface` at any one time.


cdef struct NormalKernel:
    double weight
    double centre
    double width


cdef inline Complex kernel_cumulant(NormalKernel kernel, double factor, Complex z) noexcept nogil:
    """log E[exp(z Y)], where Y is one kernel's normal variable times `factor`."""
    cdef double deviation = factor * kernel.width
    return times(z, affine(factor * kernel.centre, 0.5 * deviation * deviation, z))


cdef void mixture_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """The cumulant function of a mixture of normal kernels. The parameters are its own expiry,
    its stretch, the number of kernels, and then the kernels. At another expiry it is stretched
    by the square root of time."""
    cdef const NormalKernel* kernels = <const NormalKernel*>(parameters + 3)
    cdef double factor = parameters[1] * sqrt(expiry / parameters[0])
    cdef double[BLOCK] largest  # the logarithm of the largest term, which is factored out
    cdef double log_weight
    cdef Complex value
    cdef Py_ssize_t i, k, count = <Py_ssize_t>parameters[2]
    for i in range(n):
        re[i], im[i], largest[i] = 0.0, 0.0, -LOG_LIMIT  # far below that, the terms may vanish
    for k in range(count):
        log_weight = log(kernels[k].weight)
        for i in range(n):
            value = kernel_cumulant(kernels[k], factor, Complex(p[i], u[i]))
            largest[i] = fmax(largest[i], log_weight + value.re)
    for k in range(count):
        log_weight = log(kernels[k].weight)
        for i in range(n):
            value = kernel_cumulant(kernels[k], factor, Complex(p[i], u[i]))
            value = cexp(Complex(log_weight + value.re - largest[i], value.im))
            re[i], im[i] = re[i] + value.re, im[i] + value.im
    for i in range(n):
        value = clog(Complex(re[i], im[i]))
        re[i], im[i] = largest[i] + value.re, value.im
