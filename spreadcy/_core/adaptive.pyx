"""The default method, over a batch of contracts with one expiry."""

from libc.math cimport fabs, isfinite

from .buffers cimport Column, check_signals
from .contracts cimport (
    ASSET1, ASSET2, CASH_DIGITAL, VANILLA, Contract, Contracts, Exercise, Payoff, complement,
    digital_value, within_bounds,
)
from .copula cimport Kernel
from .integral cimport Integral
from .integrand cimport CASH, INNER, INNER_GAMMA, OUTER, VALUE, Pair, Trade
from .law cimport Law

from spreadcy._errors import AccuracyError


def price(Law law1, Law law2, Kernel copula, Contracts contracts, double tol, result):
    """Write the prices and their errors into the two rows of `result`."""
    cdef Column out = Column(result, 2 * contracts.size, True)
    cdef int terms = CASH if contracts.payoff == VANILLA else INNER_GAMMA
    cdef Integral direct = None, mirrored = None
    cdef Py_ssize_t i, n = contracts.size
    cdef Contract contract
    cdef Trade trade
    cdef bint mirror
    for i in range(n):
        mirror = contracts.at(i).strike < 0.0
        if mirror and mirrored is None:
            mirrored = Integral(Pair(law2, law1, copula, 1), tol, terms)
        elif not mirror and direct is None:
            direct = Integral(Pair(law1, law2, copula, 0), tol, terms)
    with nogil:
        for i in range(n):
            contract = contracts.at(i)
            # A call with a negative strike is a put on the exchanged legs with a positive one.
            mirror = contract.strike < 0.0
            if mirror:
                mirrored.solve(
                    &trade, contract.weight2 * contract.forward2,
                    contract.weight1 * contract.forward1, -contract.strike,
                )
            else:
                direct.solve(
                    &trade, contract.weight1 * contract.forward1,
                    contract.weight2 * contract.forward2, contract.strike,
                )
            out.data[i] = contract.discount * value_of(&contract, contracts.payoff, &trade, mirror)
            out.data[n + i] = (
                contract.discount * trade.error * unit_of(&contract, contracts.payoff, &trade)
            )
            if not (isfinite(out.data[i]) and is_met(contracts.payoff, &trade, tol)):
                refuse(&contract, &trade, tol)
            if i % 64 == 63 and n > 256:
                check_signals()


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
    raise AccuracyError(f"tol = {tol:g} cannot be met at strike {contract.strike:g}: {cause}")
