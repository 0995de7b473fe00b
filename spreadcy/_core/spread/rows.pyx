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
    # A leg is observed as its offset, plus its multiple times its shifted price. The weights
    # include the multiples, and the strike the offsets.
    double offset1
    double offset2
    double multiple1
    double multiple2
    double slide1  # the derivative of the offset by the forward, over the multiple
    double slide2
    bint signed1  # whether the leg, so shifted, can be negative
    bint signed2


cdef inline void read_row(
    const double* numbers, Py_ssize_t stride, bint signed1, bint signed2, Row* row
) noexcept nogil:
    """Read one contract as a plain option on the shifted prices that its laws describe."""
    cdef double w1 = numbers[WEIGHT1 * stride], w2 = numbers[WEIGHT2 * stride]
    cdef double f1 = numbers[FORWARD1 * stride], f2 = numbers[FORWARD2 * stride]
    cdef double scale1 = numbers[SCALE1 * stride], scale2 = numbers[SCALE2 * stride]
    cdef double rest1 = numbers[SHARE1 * stride] - scale1, rest2 = numbers[SHARE2 * stride] - scale2
    cdef double constant1 = numbers[KNOWN1 * stride] + rest1 * f1
    cdef double constant2 = numbers[KNOWN2 * stride] + rest2 * f2
    cdef double strike = numbers[STRIKE * stride] - (w1 * constant1 - w2 * constant2)
    row.shift1, row.shift2 = numbers[SHIFT1 * stride], numbers[SHIFT2 * stride]
    row.sign, row.discount = numbers[SIGN * stride], numbers[DISCOUNT * stride]
    row.weight1, row.weight2 = w1 * scale1, w2 * scale2
    row.strike = strike + (row.weight1 * row.shift1 - row.weight2 * row.shift2)
    row.forward1, row.forward2 = f1 + row.shift1, f2 + row.shift2
    row.scale = row.weight1 * fabs(f1) + row.weight2 * fabs(f2) + fabs(strike)
    row.offset1, row.offset2 = constant1 - scale1 * row.shift1, constant2 - scale2 * row.shift2
    row.multiple1, row.multiple2 = scale1, scale2
    row.slide1, row.slide2 = rest1 / scale1, rest2 / scale2
    row.signed1, row.signed2 = signed1, signed2


cdef inline bint is_mirrored(const Row* row) noexcept nogil:
    """Whether to exchange the legs, pricing a call as a put with the opposite strike. That is
    done where B + K could otherwise be negative while A cannot."""
    return not row.signed1 and (row.signed2 or row.strike < 0.0)
