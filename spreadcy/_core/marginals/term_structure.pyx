# A surface's total variance at the money, at any time.


@cython.no_gc
@cython.final
cdef class TermStructure:
    """A surface's at-the-money variance at any time. It is linear between the quoted expiries,
    and keeps the last vol beyond them. Before the first it follows Samuelson's effect, at
    `decay`."""

    cdef Py_ssize_t count
    cdef double* expiries  # and then their variances
    cdef double decay

    def __dealloc__(self):
        free(self.expiries)

    cdef double variance(self, double time) noexcept nogil:
        cdef const double* expiry = self.expiries
        cdef const double* variance = self.expiries + self.count
        cdef double speed = 2.0 * self.decay, share
        cdef Py_ssize_t low = 0, high = self.count - 1, middle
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

    cdef double vol(self, double time) noexcept nogil:
        return sqrt(self.variance(time) / (time if time > 0.0 else 1.0))


cdef TermStructure term_structure_with_room(Py_ssize_t count, double decay):
    cdef TermStructure structure = <TermStructure>blank(TermStructure)
    structure.count, structure.decay = count, decay
    structure.expiries = <double*>allocate(2 * count * sizeof(double))
    return structure
