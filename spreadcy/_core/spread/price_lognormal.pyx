# Price a block of rows with lognormal legs under a Gaussian copula. They need no laws, so each row
# may have its own vols, correlation and times, and every loop runs across the rows.

cdef enum:
    VOL1 = ROW_NUMBERS
    VOL2 = ROW_NUMBERS + 1
    CORRELATION = ROW_NUMBERS + 2
    LOGNORMAL_NUMBERS = ROW_NUMBERS + 3


cdef struct LognormalBlock:
    double[LOGNORMAL_NUMBERS][TRADES_AT_ONCE] numbers
    double[MAX_OUTPUTS][TRADES_AT_ONCE] output  # NaN for a price that must be found another way
    BlackTrades trades


cdef inline void pose_lognormal(
    const LognormalBlock* block, Py_ssize_t i, double tol, int term_count, Row* row,
    Integral* integral,
) noexcept nogil:
    read_row(&block.numbers[0][i], TRADES_AT_ONCE, False, False, row)
    pose(integral, row, tol, term_count, 0.0)


cdef inline void report_lognormal(
    LognormalBlock* block, Py_ssize_t i, const Request* request, int output_count
) noexcept nogil:
    cdef Row row
    cdef Integral integral
    cdef Result result
    cdef int k
    pose_lognormal(block, i, request.tol, request.term_count, &row, &integral)
    get_black_totals(&block.trades, i, &integral)
    add_other_errors(&integral, request.tol, 0.0)
    cdef Status status = report(&row, request, &integral, &result)
    for k in range(output_count):
        block.output[k][i] = result.output[k]
    if (status != MET) | (block.trades.segments[i] == 0.0):
        block.output[PRICE][i] = NAN


cdef void price_lognormal_block(
    LognormalBlock* block, Py_ssize_t n, const Request* request, int output_count
) noexcept nogil:
    cdef Request vanilla = Request(Payoff(False, 0.0, 0.0, 0.0), request.tol, PRICE_TERMS, NULL)
    cdef Row row
    cdef Integral integral
    cdef double first, second
    cdef Py_ssize_t i
    for i in range(n):
        pose_lognormal(block, i, vanilla.tol, PRICE_TERMS, &row, &integral)
        first = block.numbers[VOL1][i] * sqrt(block.numbers[TIME1][i])
        second = block.numbers[VOL2][i] * sqrt(block.numbers[TIME2][i])
        set_black_trade(
            &block.trades, i, &integral, second if integral.mirrored else first,
            first if integral.mirrored else second, block.numbers[CORRELATION][i],
            tol_by_size(&row, vanilla.tol),
        )
    average_black(n, &block.trades, request.term_count, request.tol)
    if request.term_count == PRICE_TERMS:  # with constants, so that this loop vectorises
        for i in range(n):
            report_lognormal(block, i, &vanilla, 2)
    elif request.term_count == GAMMA_TERMS:
        vanilla.term_count = GAMMA_TERMS
        for i in range(n):
            report_lognormal(block, i, &vanilla, MAX_OUTPUTS)
    else:
        for i in range(n):
            report_lognormal(block, i, request, output_count)
