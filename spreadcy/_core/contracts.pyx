"""A batch of contracts, and the relations that every pricing method shares."""

cimport cython

from .vecmath cimport clip, fmax

PAYOFFS = {"vanilla": VANILLA, "cash": CASH_DIGITAL, "asset1": ASSET1, "asset2": ASSET2}


@cython.final
cdef class Contracts:
    """`columns` holds the fields of `Contract`, each a float or an array of length `size`."""

    def __init__(self, columns, str payoff, Py_ssize_t size):
        self.size, self.payoff = size, PAYOFFS[payoff]
        (
            self.strike, self.sign, self.weight1, self.weight2, self.forward1, self.forward2,
            self.discount,
        ) = [Column.__new__(Column, column, size, False, True) for column in columns]

    cdef Contract at(self, Py_ssize_t i) noexcept nogil:
        return Contract(
            self.strike.data[i * self.strike.step],
            self.sign.data[i * self.sign.step],
            self.weight1.data[i * self.weight1.step],
            self.weight2.data[i * self.weight2.step],
            self.forward1.data[i * self.forward1.step],
            self.forward2.data[i * self.forward2.step],
            self.discount.data[i * self.discount.step],
        )


cdef Exercise complement(const Contract* contract, Exercise exercise) noexcept nogil:
    return Exercise(
        1.0 - exercise.probability,
        contract.weight1 * contract.forward1 - exercise.leg1,
        contract.weight2 * contract.forward2 - exercise.leg2,
    )


cdef double digital_value(
    Payoff payoff, const Contract* contract, Exercise exercise
) noexcept nogil:
    if payoff == ASSET1:
        return clip(exercise.leg1 / contract.weight1, 0.0, contract.forward1)
    if payoff == ASSET2:
        return clip(exercise.leg2 / contract.weight2, 0.0, contract.forward2)
    return clip(exercise.probability, 0.0, 1.0)


cdef double within_bounds(const Contract* contract, double value) noexcept nogil:
    """An undiscounted vanilla value, with any error past the no-arbitrage bounds removed."""
    cdef double first = contract.weight1 * contract.forward1
    cdef double second = contract.weight2 * contract.forward2
    return clip(
        value,
        fmax(contract.sign * (first - second - contract.strike), 0.0),
        (first if contract.sign > 0.0 else second) + fmax(-contract.sign * contract.strike, 0.0),
    )
