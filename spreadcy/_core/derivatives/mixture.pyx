# How a mixture of normal kernels moves with several variables at once.
#
# A kernel adds w N(z) to P(Y > y), where z = (centre - x) / width. So a variable that moves its
# three numbers adds dw N(z) + w n(z) (dcentre - z dwidth) / width. N and n are the dear part, and
# all the variables share them.

cdef enum:
    # The most variables in one table, where their coefficients lie side by side, in whole vectors.
    # Nine quotes, a time and a scale then take one pass.
    LANES = 12


cdef struct KernelRates:
    double weight
    double centre  # each of these two is times the kernel's weight, over its width
    double width


# The derivatives, by one variable, of what makes up one stretched slice.
cdef struct StretchRates:
    const double* tangent  # the slice's kernels move at `along` times this
    double along
    double share  # in the mixture
    double factor
    double shift


@cython.no_gc
@cython.final
cdef class MixtureDerivatives:
    cdef bytes packed
    cdef const NormalKernel* kernels
    cdef Py_ssize_t count
    cdef int lanes  # the variables so far
    cdef KernelRates* kernel_rates  # LANES for each kernel

    def __init__(self, bytes packed):
        self.packed, self.kernels = packed, kernels_in(packed)
        self.count = len(packed) // sizeof(NormalKernel)
        self.kernel_rates = <KernelRates*>allocate(self.count * LANES * sizeof(KernelRates))

    def __dealloc__(self):
        free(self.kernel_rates)

    cdef void set_part(
        self, Py_ssize_t start, Stretch stretch, double share, const StretchRates* rates
    ) noexcept:
        """Record how the next variable moves one slice's kernels, which begin at `start` in the
        mixture."""
        cdef const double* own = stretch.own.weight
        cdef const double* tangent = rates.tangent if rates.along else own
        cdef double along = rates.along * stretch.factor, per_width
        cdef Py_ssize_t k, n = stretch.own.count
        for k in range(n):
            per_width = share * own[k] / stretch.width[k]
            self.kernel_rates[(start + k) * LANES + self.lanes] = KernelRates(
                rates.share * own[k] + share * rates.along * tangent[k],
                per_width * (along * tangent[n + k] + rates.factor * own[n + k] - rates.shift),
                per_width * (along * tangent[2 * n + k] + rates.factor * own[2 * n + k]),
            )

    cdef void sample(self, const double* x, bint upper, bint tilted, double* values) noexcept nogil:
        """For each variable, the derivative of P(X > x) at a cell's ORDER points, which run
        outwards; if `tilted`, times exp(x). Below the centre it comes from the lower tail, for
        accuracy."""
        cdef double[ORDER] z, tail, density
        cdef double[LANES] beyond  # from the kernels that lie wholly further out than the cell
        cdef double sign = 1.0 if upper else -1.0, per_width, bell
        cdef NormalKernel kernel
        cdef KernelRates rate
        cdef double* own
        cdef Py_ssize_t j, k, lane
        memset(values, 0, self.lanes * ORDER * sizeof(double))
        memset(beyond, 0, sizeof(beyond))
        for k in range(self.count):
            kernel = self.kernels[k]
            if sign * (x[0] - kernel.centre) > kernel.width * (
                KERNEL_REACH + tilted * kernel.width
            ):
                continue
            if sign * (kernel.centre - x[ORDER - 1]) > kernel.width * KERNEL_REACH:
                for lane in range(self.lanes):
                    beyond[lane] += self.kernel_rates[k * LANES + lane].weight
                continue
            per_width = 1.0 / kernel.width
            for j in range(ORDER):
                z[j] = (kernel.centre - x[j]) * per_width
                bell = exp(-0.5 * z[j] * z[j])
                density[j], bell = NORMAL_PEAK * bell, bell * normal_ratio(fabs(z[j]))
                tail[j] = sign * (1.0 - bell if sign * z[j] > 0.0 else bell)
            for lane in range(self.lanes):
                rate, own = self.kernel_rates[k * LANES + lane], values + lane * ORDER
                for j in range(ORDER):
                    own[j] += fma(
                        rate.weight, tail[j], density[j] * fma(-z[j], rate.width, rate.centre)
                    )
        for lane in range(self.lanes):
            for j in range(ORDER):
                values[lane * ORDER + j] += sign * beyond[lane]
        if tilted:
            for j in range(self.lanes * ORDER):
                values[j] *= exp(x[j % ORDER])

    cdef double least_width(self, double low, double high) noexcept nogil:
        """The width of the narrowest kernel that reaches between two points."""
        cdef double least = INFINITY, reach
        cdef Py_ssize_t k
        for k in range(self.count):
            reach = KERNEL_REACH * self.kernels[k].width
            if low - reach < self.kernels[k].centre < high + reach:
                least = fmin(least, self.kernels[k].width)
        return least
