"""A batch of contracts, and the relations that every pricing method shares."""

cimport cython
from libc.math cimport fabs

from .vecmath cimport clip, fmax, fmin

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

    cdef Contract at(self, Py_ssize_t i, Law law1, Law law2) noexcept nogil:
        """The i-th contract, as one on the shifted prices that the laws describe."""
        cdef double strike = self.strike.data[i * self.strike.step]
        cdef double w1 = self.weight1.data[i * self.weight1.step]
        cdef double w2 = self.weight2.data[i * self.weight2.step]
        cdef double f1 = self.forward1.data[i * self.forward1.step]
        cdef double f2 = self.forward2.data[i * self.forward2.step]
        return Contract(
            strike + (w1 * law1.shift - w2 * law2.shift), self.sign.data[i * self.sign.step],
            w1, w2, f1 + law1.shift, f2 + law2.shift, self.discount.data[i * self.discount.step],
            w1 * fabs(f1) + w2 * fabs(f2) + fabs(strike),
            law1.shift, law2.shift, law1.linear, law2.linear,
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
    cdef double probability = clip(exercise.probability, 0.0, 1.0)
    cdef double first = exercise.leg1 / contract.weight1, second = exercise.leg2 / contract.weight2
    if payoff == ASSET1:
        first = first if contract.signed1 else clip(first, 0.0, contract.forward1)
        return first - contract.shift1 * probability
    if payoff == ASSET2:
        second = second if contract.signed2 else clip(second, 0.0, contract.forward2)
        return second - contract.shift2 * probability
    return probability


cdef double within_bounds(const Contract* contract, double value) noexcept nogil:
    """An undiscounted vanilla value, with any error past the no-arbitrage bounds removed."""
    cdef double first = contract.weight1 * contract.forward1
    cdef double second = contract.weight2 * contract.forward2
    value = fmax(value, fmax(contract.sign * (first - second - contract.strike), 0.0))
    if contract.signed1 or contract.signed2:
        return value
    return fmin(
        value,
        (first if contract.sign > 0.0 else second) + fmax(-contract.sign * contract.strike, 0.0),
    )
