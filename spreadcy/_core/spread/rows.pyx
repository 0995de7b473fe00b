# One resolved contract: the plain numbers that every pricing method starts from.

# A row's numbers are the columns of `Rows`, and then the legs' shifts.
cdef enum:
    SHIFT1 = ROW_COLUMNS
    SHIFT2 = ROW_COLUMNS + 1
    ROW_NUMBERS = ROW_COLUMNS + 2


cdef struct Row:
    double strike
    double sign  # 1 for a call, -1 for a put
    double weight1
    double weight2
    double forward1
    double forward2
    double discount
    double scale  # what the tolerance is a share of
    double shift1  # already added to the forwards, and allowed for in the strike
    double shift2
    bint signed1  # whether the leg, so shifted, can be negative
    bint signed2


cdef inline void read_row(
    const double* numbers, Py_ssize_t stride, bint signed1, bint signed2, Row* row
) noexcept nogil:
    """A contract, as one on the shifted prices that the laws describe."""
    cdef double strike = numbers[STRIKE * stride]
    cdef double w1 = numbers[WEIGHT1 * stride], w2 = numbers[WEIGHT2 * stride]
    cdef double f1 = numbers[FORWARD1 * stride], f2 = numbers[FORWARD2 * stride]
    row.shift1, row.shift2 = numbers[SHIFT1 * stride], numbers[SHIFT2 * stride]
    row.strike = strike + (w1 * row.shift1 - w2 * row.shift2)
    row.sign, row.discount = numbers[SIGN * stride], numbers[DISCOUNT * stride]
    row.weight1, row.weight2 = w1, w2
    row.forward1, row.forward2 = f1 + row.shift1, f2 + row.shift2
    row.scale = w1 * fabs(f1) + w2 * fabs(f2) + fabs(strike)
    row.signed1, row.signed2 = signed1, signed2


cdef inline bint is_mirrored(const Row* row) noexcept nogil:
    """A call is a put on the exchanged legs with the opposite strike. The exchange is made where
    B + K could otherwise be negative while A cannot."""
    return not row.signed1 and (row.signed2 or row.strike < 0.0)
