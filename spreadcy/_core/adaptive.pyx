"""The default method, over a batch of contracts with one expiry."""

from libc.math cimport fabs, isfinite

from .buffers cimport Column, check_signals
from .contracts cimport (
    ASSET1, ASSET2, CASH_DIGITAL, VANILLA, Contract, Contracts, Exercise, Payoff, complement,
    digital_value, within_bounds,
)
from .copula cimport Kernel
from .integral cimport Integral
from .integrand cimport (
    CASH, CROSS_GAMMA, INNER, INNER_GAMMA, OUTER, OUTER_GAMMA, TERMS, VALUE, Pair, Trade,
)
from .law cimport Law
from .vecmath cimport clip, fmax

from spreadcy._errors import AccuracyError

cdef enum:
    NODES_PER_SIGNAL_CHECK = 1 << 21  # some 50 ms


def price(Law law1, Law law2, Kernel copula, Contracts contracts, double tol, result):
    """Write the prices and their errors into the two rows of `result`."""
    cdef int terms = CASH if contracts.payoff == VANILLA else INNER_GAMMA
    run(law1, law2, copula, contracts, tol, terms, Column(result, 2 * contracts.size, True))


def greeks(Law law1, Law law2, Kernel copula, Contracts contracts, double tol, result):
    """The same for vanillas, then rows for two deltas and three gammas, by the forwards."""
    run(law1, law2, copula, contracts, tol, TERMS, Column(result, 7 * contracts.size, True))


cdef int run(
    Law law1, Law law2, Kernel copula, Contracts contracts, double tol, int terms, Column out
) except -1:
    cdef Integral direct = None, mirrored = None
    cdef Py_ssize_t i, n = contracts.size, nodes = 0
    cdef Contract contract
    cdef Trade trade
    cdef bint mirror
    with nogil:
        for i in range(n):
            contract = contracts.at(i, law1, law2)
            # A call is a put on the exchanged legs with the opposite strike. The exchange is made
            # where B + K could otherwise be negative while A cannot.
            mirror = not law1.linear and (law2.linear or contract.strike < 0.0)
            if mirror:
                if mirrored is None:
                    with gil:
                        mirrored = Integral(Pair(law2, law1, copula, 1), tol, terms)
                mirrored.solve(&trade, &contract)
            else:
                if direct is None:
                    with gil:
                        direct = Integral(Pair(law1, law2, copula, 0), tol, terms)
                direct.solve(&trade, &contract)
            out.data[i] = contract.discount * value_of(&contract, contracts.payoff, &trade, mirror)
            out.data[n + i] = (
                contract.discount * trade.error * unit_of(&contract, contracts.payoff, &trade)
            )
            if not (isfinite(out.data[i]) and is_met(contracts.payoff, &trade, tol)):
                refuse(&contract, &trade, tol)
            if terms == TERMS and not fill_greeks(&contract, &trade, mirror, n, out.data + i):
                refuse(&contract, &trade, tol)
            nodes += trade.nodes
            if nodes > NODES_PER_SIGNAL_CHECK:
                nodes = 0
                check_signals()
    return 0


cdef bint fill_greeks(
    const Contract* contract, const Trade* trade, bint mirror, Py_ssize_t n, double* column
) noexcept nogil:
    """A delta is an asset digital, or for a Normal leg a cash one. Says if all are finite."""
    cdef Exercise exercise = exercise_of(contract, trade, mirror)
    cdef double w1 = contract.weight1, w2 = contract.weight2, discount = contract.discount
    cdef double sign = contract.sign * discount
    cdef double gamma1 = trade.total[OUTER_GAMMA if mirror else INNER_GAMMA]
    cdef double gamma2 = trade.total[INNER_GAMMA if mirror else OUTER_GAMMA]
    cdef double first = exercise.leg1 / (w1 * contract.forward1)
    cdef double second = exercise.leg2 / (w2 * contract.forward2)
    first = exercise.probability if contract.signed1 else first
    second = exercise.probability if contract.signed2 else second
    column[2 * n] = 0.0 + sign * w1 * clip(first, 0.0, 1.0)
    column[3 * n] = 0.0 - sign * w2 * clip(second, 0.0, 1.0)
    column[4 * n] = discount * w1 * w1 * fmax(gamma1, 0.0)
    column[5 * n] = 0.0 - discount * w1 * w2 * fmax(trade.total[CROSS_GAMMA], 0.0)
    column[6 * n] = discount * w2 * w2 * fmax(gamma2, 0.0)
    return isfinite(column[2 * n] + column[3 * n] + column[4 * n] + column[5 * n] + column[6 * n])


cdef inline bint is_met(Payoff payoff, const Trade* trade, double tol) noexcept nogil:
    # A probability is computed to `tol` itself, which is more than a share of the scale asks.
    return trade.error <= tol or (payoff == CASH_DIGITAL and trade.error <= tol * trade.scale)


cdef inline double unit_of(
    const Contract* contract, Payoff payoff, const Trade* trade
) noexcept nogil:
    if payoff == CASH_DIGITAL:
        return 1.0
    return trade.scale / (
        contract.weight1 if payoff == ASSET1 else contract.weight2 if payoff == ASSET2 else 1.0
    )


cdef double value_of(
    const Contract* contract, Payoff payoff, const Trade* trade, bint mirror
) noexcept nogil:
    cdef double parity = contract.sign * (
        contract.weight1 * contract.forward1 - contract.weight2 * contract.forward2
        - contract.strike
    )
    if payoff != VANILLA:
        return digital_value(payoff, contract, exercise_of(contract, trade, mirror))
    return within_bounds(
        contract, trade.total[VALUE] + (0.0 if is_integrated(contract, trade, mirror) else parity)
    )


cdef inline bint is_integrated(
    const Contract* contract, const Trade* trade, bint mirror
) noexcept nogil:
    """Whether the totals cover the contract's own exercise region, and not its complement."""
    return ((contract.sign > 0.0) != mirror) != (trade.put > 0.0)


cdef Exercise exercise_of(const Contract* contract, const Trade* trade, bint mirror) noexcept nogil:
    cdef double side = 1.0 - 2.0 * trade.put
    cdef Exercise exercise = Exercise(
        side * trade.total[CASH],
        side * trade.total[OUTER if mirror else INNER],
        side * trade.total[INNER if mirror else OUTER],
    )
    return exercise if is_integrated(contract, trade, mirror) else complement(contract, exercise)


cdef int refuse(const Contract* contract, const Trade* trade, double tol) except -1 with gil:
    cause = (
        "the legs' values leave the range of floating point" if not isfinite(trade.error)
        or not isfinite(trade.total[VALUE]) or fabs(trade.scale) > 1e290
        else f"the error stays at {trade.error:.1e} of scale, because the result turns on "
        "detail finer than rounding (a spread with almost no variance, or mass at the strike)"
    )
    strike = contract.strike - (
        contract.weight1 * contract.shift1 - contract.weight2 * contract.shift2
    )
    raise AccuracyError(f"tol = {tol:g} cannot be met at strike {strike:g}: {cause}")
