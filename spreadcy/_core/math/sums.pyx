# Sums that do not depend on the order of their terms.


cdef inline double add_exactly(double* total, double term) noexcept nogil:
    """Add a term, and return what rounding lost of the sum (Knuth's two-sum)."""
    cdef double before = total[0], after = before + term, taken = after - before
    total[0] = after
    return (before - (after - taken)) + (term - taken)


def sums_by_code(codes, Py_ssize_t count, amounts):
    """Sum some amounts by group. Each amount's code, given as a float, says which of `count` groups
    it is in.

    Each sum is carried in three doubles, or to 48 digits, so it rounds as the exact sum does.
    """
    cdef Buffer code = Buffer(codes), amount = Buffer(amounts, code.size)
    levels = numpy.zeros((count, 3))
    cdef Buffer totals = Buffer(levels, writable=True)
    cdef double* total
    cdef double own, high, middle, low, lost
    cdef Py_ssize_t i = 0
    with nogil:
        while i < code.size:  # a run of one code keeps its sum in registers
            own = code.data[i]
            total = totals.data + 3 * <Py_ssize_t>own
            high, middle, low = total[0], total[1], total[2]
            while i < code.size and code.data[i] == own:
                low += add_exactly(&middle, add_exactly(&high, amount.data[i]))
                i += 1
            total[0], total[1], total[2] = high, middle, low
        for i in range(count):
            total = totals.data + 3 * i
            lost = add_exactly(&total[0], total[1])
            total[0] += lost + total[2]
    return levels[:, 0].tolist()
