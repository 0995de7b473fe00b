cimport cython

from .buffers cimport Column
from .law cimport Law

cdef enum Payoff:
    VANILLA
    CASH_DIGITAL
    ASSET1
    ASSET2


cdef struct Contract:
    double strike
    double sign  # 1 for a call, -1 for a put
    double weight1
    double weight2
    double forward1
    double forward2
    double discount
    double scale
    double shift1  # already added to the forwards, and allowed for in the strike
    double shift2
    bint signed1  # whether the leg, so shifted, can be negative
    bint signed2


# Expectations over the region where the option is exercised.
cdef struct Exercise:
    double probability
    double leg1  # of the weighted legs
    double leg2


@cython.final
cdef class Contracts:
    cdef Column strike, sign, weight1, weight2, forward1, forward2, discount
    cdef Payoff payoff
    cdef Py_ssize_t size

    cdef Contract at(self, Py_ssize_t i, Law law1, Law law2) noexcept nogil


cdef Exercise complement(const Contract* contract, Exercise exercise) noexcept nogil
cdef double digital_value(Payoff payoff, const Contract* contract, Exercise exercise) noexcept nogil
cdef double within_bounds(const Contract* contract, double value) noexcept nogil
