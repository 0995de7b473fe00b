cimport cython

from .copula cimport Kernel, Margin
from .law cimport Law
from .vecmath cimport BLOCK

# The integrals, for a call on A - B - K. Each method computes the first `Trade.terms` of them.
cdef enum:
    VALUE = 0  # E[(A - B - K)+]
    BALANCE = 1  # the difference of two integrals for P(exercise): zero, so a true test of the rule
    CASH = 2  # P(exercise)
    INNER = 3  # E[A; exercise]
    OUTER = 4  # E[B; exercise]
    INNER_GAMMA = 5  # second derivatives by the means of A and B; the mixed one with its sign lost
    CROSS_GAMMA = 6
    OUTER_GAMMA = 7
    TERMS = 8


cdef struct Leg:
    bint linear  # its value is level + unit * y, and not level * exp(y)
    double unit  # the leg's weight if it is linear, else its mean
    double mean
    double level  # the leg's value at y = 0
    double least  # its range
    double most


cdef struct Trade:
    Leg inner  # A
    Leg outer  # B, whose values the nodes run over
    double strike  # K, such that A = B + K is a value that A can take at every node
    double scale
    double middle  # the value of B about which the price is expanded
    double tol
    int terms
    double put  # 1 to integrate over the put's exercise region and use parity, else 0
    double start  # the range of B that matters
    double end
    double[TERMS] weight  # turns each integral's error into a share of its scale
    double[TERMS] total
    Py_ssize_t nodes  # how many were evaluated
    double error  # the largest of those shares


cdef struct LegNodes:
    double[BLOCK] value
    double[BLOCK] mass  # the probability that each node stands for
    double[BLOCK] below
    double[BLOCK] above
    Margin margin


cdef struct Nodes:
    LegNodes inner
    LegNodes outer
    double[BLOCK] length  # the length in price that each node stands for
    double[BLOCK] h1
    double[TERMS][BLOCK] term


@cython.final
cdef class Pair:
    cdef Law inner, outer
    cdef Kernel copula
    cdef int variable  # which of the copula's variables the inner leg is

    cdef void load(
        self, bint inner, Py_ssize_t n, const double* y, const double* step, LegNodes* leg
    ) noexcept nogil
    cdef void fill_terms(self, const Trade* trade, Py_ssize_t n, Nodes* nodes) noexcept nogil


cdef inline double pace(Leg leg, double value) noexcept nogil:
    """The derivative of the leg's value by y."""
    return leg.unit if leg.linear else value


cdef inline double gain(Leg leg, double value) noexcept nogil:
    """The derivative of the leg's value by its mean."""
    return 1.0 if leg.linear else value * (1.0 / leg.mean)


cdef void weigh_gammas(Trade* trade) noexcept nogil
