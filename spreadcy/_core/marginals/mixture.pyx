# A mixture of normal kernels, which is the law of a `Smile`, and of a `Surface` at any one time.


cdef struct NormalKernel:
    double weight
    double centre
    double width


cdef void mixture_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """The cumulant function of a mixture of normal kernels. The parameters are its own expiry,
    its stretch, the number of kernels, and then the kernels. At another expiry it is stretched
    by the square root of time."""
    cdef const NormalKernel* kernels = <const NormalKernel*>(parameters + 3)
    cdef double factor = parameters[1] * sqrt(expiry / parameters[0]), weight, mean, deviation
    cdef Complex z, value
    cdef Py_ssize_t i, k
    for i in range(n):
        re[i] = im[i] = 0.0
    for k in range(<Py_ssize_t>parameters[2]):
        weight = kernels[k].weight
        mean, deviation = factor * kernels[k].centre, factor * kernels[k].width
        for i in range(n):
            z = Complex(p[i], u[i])
            value = cexp(times(z, affine(mean, 0.5 * deviation * deviation, z)))
            re[i], im[i] = fma(weight, value.re, re[i]), fma(weight, value.im, im[i])
    for i in range(n):
        value = clog(Complex(re[i], im[i]))
        re[i], im[i] = value.re, value.im
