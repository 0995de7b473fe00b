# A surface's total variance at the money, at any time.


@cython.no_gc
@cython.final
cdef class TermStructure:
    """The variance is linear in time between the quoted expiries, whether it rises or falls, and
    keeps the last vol beyond them. Before the first it follows Samuelson's effect, at `decay`."""

    cdef Buffer expiries, variances
    cdef double decay

    def __init__(self, expiries, variances, double decay):
        self.expiries, self.decay = Buffer(expiries), decay
        self.variances = Buffer(variances, self.expiries.size)

    cdef double variance(self, double time) noexcept nogil:
        cdef const double* expiry = self.expiries.data
        cdef const double* variance = self.variances.data
        cdef double speed = 2.0 * self.decay, share
        cdef Py_ssize_t low = 0, high = self.expiries.size - 1, middle
        if time >= expiry[high]:
            return variance[high] * (time / expiry[high])
        if time < expiry[0]:  # expm1(speed time) / expm1(speed expiry), in a form with no overflow
            share = time * exprel(-speed * time) / (expiry[0] * exprel(-speed * expiry[0]))
            return variance[0] * share * exp(speed * (time - expiry[0]))
        while high - low > 1:
            middle = (low + high) // 2
            if expiry[middle] <= time:
                low = middle
            else:
                high = middle
        share = (time - expiry[low]) / (expiry[high] - expiry[low])
        return variance[low] + share * (variance[high] - variance[low])

    def at(self, times):
        """The variance at one time, or at each of a contiguous array of them."""
        if isinstance(times, float):
            return self.variance(times)
        variances = numpy.empty(times.shape)
        cdef Buffer time = Buffer(times), out = Buffer(variances, writable=True)
        cdef Py_ssize_t i
        for i in range(time.size):
            out.data[i] = self.variance(time.data[i])
        return variances
