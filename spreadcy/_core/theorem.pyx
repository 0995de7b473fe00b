"""Theorem 1 of Berton and Mercuri as they state it: three integrals over probabilities.

    I1 = int_{d3}^1 q1(u) h1(u, d2(u)) du,     d2(u) = F2(q1(u) - K),  d3 = F1(K),
    I2 = E[S2] - int_0^1 q2(v) h2(d1(v), v) dv,  d1(v) = F1(q2(v) + K),
    I3 = 1 - int_0^1 h2(d1(v), v) dv,

and the call is I1 - I2 - K I3. Where F1 or F2 is asked for a negative price, it is zero.
"""

from .buffers cimport Column, check_signals
from .contracts cimport (
    VANILLA, Contract, Contracts, Exercise, complement, digital_value, within_bounds,
)
from .copula cimport Kernel, Margin
from .law cimport Law
from .quantile cimport quantiles
from .vecmath cimport BLOCK


cdef struct Sums:
    double probability
    double value


cdef void fill_rule(
    bint simpson, Py_ssize_t intervals, Py_ssize_t first, Py_ssize_t n, double* left, double* right,
    double* weight,
) noexcept nogil:
    """Nodes on [0, 1], as distances from each end, and their weights."""
    cdef double place, step = 1.0 / intervals
    cdef Py_ssize_t i, k
    for i in range(n):
        k = first + i
        if not simpson:
            place, weight[i] = k + 0.5, step
        elif 0 < k < 2 * intervals:
            place, weight[i] = 0.5 * k, step * (2.0 if k % 2 else 1.0) / 3.0
        else:
            # A quantile is infinite at the end, so the node moves to the middle of its weight.
            place, weight[i] = (intervals - 1.0 / 12.0 if k else 1.0 / 12.0), step / 6.0
        left[i], right[i] = place * step, (intervals - place) * step


cdef int integrate(
    Law own, Law other, Kernel copula, int variable, const Contract* contract, bint simpson,
    Py_ssize_t intervals, Sums* sums,
) except -1 nogil:
    """P(other < own + gap) and E[own; other < own + gap], over the quantiles of `own`."""
    cdef double[BLOCK] below, above, weight, y, value, h, unused
    cdef double[2] units = [contract.weight1, contract.weight2]
    cdef double[2] means = [units[0] * contract.forward1, units[1] * contract.forward2]
    cdef double floor = 0.0, room = 1.0, gap = contract.strike if variable else -contract.strike
    cdef Py_ssize_t i, n, first = 0, count = 2 * intervals + 1 if simpson else intervals
    cdef Margin u, v
    if variable == 0 and not other.linear and (gap < 0.0 or own.linear):
        own.offsets(1, &contract.strike, means[0], units[0], y)
        own.evaluate(1, y, &floor, &room, unused)
    sums.probability = sums.value = 0.0
    while first < count and room > 0.0:
        n = min(BLOCK, count - first)
        fill_rule(simpson, intervals, first, n, below, above, weight)
        for i in range(n):
            below[i], above[i] = floor + room * below[i], room * above[i]
        quantiles(own, n, below, above, y)
        copula.load(variable, n, below, above, &u)
        own.values(n, y, means[variable], units[variable], value)
        for i in range(n):
            h[i] = value[i] + gap
        other.offsets(n, h, means[1 - variable], units[1 - variable], y)
        other.evaluate(n, y, below, above, unused)
        copula.load(1 - variable, n, below, above, &v)
        copula.slopes(variable, n, &u, &v, h, unused)
        for i in range(n):
            sums.probability += room * weight[i] * h[i]
            sums.value += room * weight[i] * h[i] * value[i]
        first += n
        if first % (1024 * BLOCK) == 0:
            check_signals()
    return 0


def price(
    Law law1, Law law2, Kernel copula, Contracts contracts, bint simpson, Py_ssize_t intervals,
    result,
):
    """Write the prices into the first of the two rows of `result`."""
    cdef Column out = Column(result, 2 * contracts.size, True)
    cdef Contract contract
    cdef Exercise exercise
    cdef Sums first, second
    cdef double mean2, value
    cdef Py_ssize_t i
    with nogil:
        for i in range(contracts.size):
            contract = contracts.at(i, law1, law2)
            mean2 = contract.weight2 * contract.forward2
            integrate(law1, law2, copula, 0, &contract, simpson, intervals, &first)
            integrate(law2, law1, copula, 1, &contract, simpson, intervals, &second)
            exercise = Exercise(1.0 - second.probability, first.value, mean2 - second.value)
            if contract.sign < 0.0:
                exercise = complement(&contract, exercise)
            if contracts.payoff == VANILLA:
                value = within_bounds(&contract, contract.sign * (
                    exercise.leg1 - exercise.leg2 - contract.strike * exercise.probability
                ))
            else:
                value = digital_value(contracts.payoff, &contract, exercise)
            out.data[i] = contract.discount * value
            check_signals()
