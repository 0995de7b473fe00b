# Resolve: a contract and a market give plain rows, which is all that a method of pricing sees.
#
# This arithmetic is compiled because in Python it would cost more than the price.

# The columns of `Rows`. The `terms` of a `SpreadOption` are the first five.
#
# A leg is observed as known + share F + scale (S - F), where S is its price at its own time and F
# its forward. With one fixing at expiry, both times are that expiry, and this is S itself.
cdef enum:
    STRIKE, SIGN, WEIGHT1, WEIGHT2, TIME1, TIME2, FORWARD1, FORWARD2, DISCOUNT
    KNOWN1, KNOWN2, SHARE1, SHARE2, SCALE1, SCALE2, ROW_COLUMNS

# The `terms` of a `Market`. One of forwards has no yields.
cdef enum:
    PRICE1, PRICE2, RATE, YIELD1, YIELD2

cdef double MAX_GROWTH = 300.0  # the exponent of a discount factor or a carry: two must multiply
GROWTH_LIMIT = MAX_GROWTH


@cython.no_gc
@cython.final
cdef class Rows:
    """Contracts and their market as columns of plain numbers. `resolve` and `rows_of` make
    these."""

    cdef readonly tuple shape
    cdef readonly Py_ssize_t size
    cdef readonly object payoff
    cdef Column[ROW_COLUMNS] columns
    cdef NumberTable contract, market  # most columns point into these
    cdef double* grown[3]  # the forwards and the discount factor, where they are arrays of our own
    cdef double[3] grown_floats

    def __dealloc__(self):
        cdef int k
        for k in range(3):
            free(self.grown[k])

    def __reduce__(self):
        return rows_of, (self.numbers(), self.payoff, self.shape)

    def numbers(self):
        """A copy of each column: a float that serves every row, or a flat array."""
        return tuple([self.column(k) for k in range(ROW_COLUMNS)])

    def flattened(self):
        return self if len(self.shape) == 1 else rows_of(self.numbers(), self.payoff, (self.size,))

    def times(self):
        """The times at which the two legs are observed."""
        return self.column(TIME1), self.column(TIME2)

    cdef object column(self, int k):
        if not self.columns[k].step:
            return self.columns[k].data[0]
        values = numpy.empty(self.size)
        cdef Buffer copy = Buffer(values, writable=True)
        copy_column(&self.columns[k], 0, self.size, copy.data)
        return values

    cpdef bint suit(self, Leg leg1, Leg leg2):
        """Whether both legs plainly accept every forward and expiry. If not, Python checks them
        one by one."""
        return self.suit_leg(leg1, 0) and self.suit_leg(leg2, 1)

    cdef bint suit_leg(self, Leg leg, int side) noexcept:
        if leg.shifts().step:
            return False
        cdef double lowest = -INFINITY if leg.linear else -leg.shifts().data[0]
        return (
            column_within(&self.columns[FORWARD1 + side], self.size, lowest, INFINITY)
            and column_within(&self.columns[TIME1 + side], self.size, -1.0, leg.safe_expiry)
        )

    cdef int grow(self, int k, Column amount, Column rate, Column less) except -1:
        """Set a column to amount * exp((rate - less) * expiry)."""
        cdef double[BLOCK] amounts, rates, others, expiries
        cdef bint varies = amount.step | rate.step | less.step | self.columns[TIME1].step
        cdef double* values = &self.grown_floats[k - FORWARD1]
        cdef Py_ssize_t first = 0, n, i, count = self.size if varies else 1, sound = 0
        if varies:
            values = self.grown[k - FORWARD1] = <double*>allocate(1 + count * sizeof(double))
        self.columns[k] = Column(values, varies)
        while first < count:
            n = min(BLOCK, count - first)
            copy_column(&amount, first, n, amounts)
            copy_column(&rate, first, n, rates)
            copy_column(&less, first, n, others)
            copy_column(&self.columns[TIME1], first, n, expiries)
            for i in range(n):
                rates[i] = (rates[i] - others[i]) * expiries[i]
                sound += fabs(rates[i]) <= MAX_GROWTH
                values[first + i] = amounts[i] * quick_exp(rates[i])
            first += n
            if sound < first:
                raise InputError(
                    f"rate (less any dividend) times expiry = {max([abs(x) for x in rates[:n]]):g} "
                    f"in size; the limit is {MAX_GROWTH:g}. Rates are annual fractions, like 0.05"
                )
        return 0


cdef Rows begin_rows(NumberTable contract, payoff, tuple shape):
    cdef Rows rows = <Rows>blank(Rows)
    rows.contract, rows.payoff, rows.shape, rows.size = contract, payoff, shape, 1
    for length in shape:
        rows.size *= <Py_ssize_t>length
    memcpy(rows.columns, contract.columns, contract.width * sizeof(Column))
    return rows


cpdef Rows resolve(NumberTable contract, payoff, NumberTable market, tuple shape):
    """Build the rows of an option in a market, from the `terms` of each, which broadcast to
    `shape`."""
    cdef Rows rows = begin_rows(contract.broadcast(shape), payoff, shape)
    rows.market = market.broadcast(shape)
    cdef const Column* terms = rows.market.columns
    rows.columns[TIME2] = rows.columns[TIME1]
    rows.columns[KNOWN1] = rows.columns[KNOWN2] = Column(&ZERO, 0)
    rows.columns[SHARE1] = rows.columns[SHARE2] = Column(&ONE, 0)
    rows.columns[SCALE1] = rows.columns[SCALE2] = Column(&ONE, 0)
    if market.width > YIELD1:
        rows.grow(FORWARD1, terms[PRICE1], terms[RATE], terms[YIELD1])
        rows.grow(FORWARD2, terms[PRICE2], terms[RATE], terms[YIELD2])
    else:
        rows.columns[FORWARD1], rows.columns[FORWARD2] = terms[PRICE1], terms[PRICE2]
    rows.grow(DISCOUNT, Column(&ONE, 0), Column(&ZERO, 0), terms[RATE])
    return rows


def rows_of(tuple numbers not None, payoff, tuple shape not None):
    """Build rows from their columns, in the order in which `Rows.numbers` gives them."""
    cdef Rows rows = begin_rows(table_of(numbers[:ROW_COLUMNS]), payoff, shape)
    if len(numbers) != ROW_COLUMNS or rows.contract.shape not in ((), (rows.size,)):
        raise ValueError(f"expected {ROW_COLUMNS} floats or flat arrays of {rows.size} values")
    return rows
