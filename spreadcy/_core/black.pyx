"""Lognormal legs under a Gaussian copula: Black's formula for A, averaged over B.

The trapezoid rule's step is known in advance, so no nodes are spent on estimating its error. At a
distance y from the real axis the integrand grows by at most exp((1 + slope^2) y^2 / 2), where
`slope` bounds the derivative of Black's d; that holds while B + K cannot vanish, for y below
pi / (B's deviation). The rule's error is that growth times exp(-2 pi y / step).
"""

cimport cython
from libc.math cimport ceil, fabs, sqrt

from .integrand cimport (
    BALANCE, CASH, CROSS_GAMMA, INNER, INNER_GAMMA, OUTER, OUTER_GAMMA, TERMS, VALUE,
)
from .vecmath cimport (
    BLOCK, NORMAL_PEAK, PI, exp, fma, fmax, fmin, log, normal_quantile, normal_ratio,
)


@cython.final
cdef class Black:
    def __init__(self, Pair pair, double tol):
        cdef double rho = pair.copula.correlation
        cdef double inner = rho * pair.inner.deviation, outer = pair.outer.deviation
        cdef double depth = log(32.0 / tol), reach = -normal_quantile(tol / 32.0, 1.0)
        cdef double slope, strip, step, start, nodes, z
        cdef Py_ssize_t i
        self.deviation = pair.inner.deviation * sqrt((1.0 - rho) * (1.0 + rho))
        if not self.deviation > 1e-4:
            return
        slope = fmax(fabs(inner), fabs(inner - outer)) / self.deviation
        strip = fmin(sqrt(2.0 * depth / (1.0 + slope * slope)), 0.8 * PI / outer)
        step = 2.0 * PI / (depth / strip + 0.5 * (1.0 + slope * slope) * strip)
        start = fmin(inner, 0.0) - reach
        nodes = 4.0 * ceil((fmax(inner, outer) + reach - start) / step / 4.0 + 0.25)
        if not nodes <= MAX_NODES:
            return
        self.count = <Py_ssize_t>nodes
        for i in range(self.count):
            z = fma(<int>i, step, start)
            self.weight[i] = step * NORMAL_PEAK * exp(-0.5 * z * z)
            self.growth[i] = exp(outer * (z - 0.5 * outer))
            self.drift[i] = inner * (z - 0.5 * inner)
            self.share[i] = step * NORMAL_PEAK * exp(-0.5 * (z - inner) * (z - inner))

    cdef void integrate(self, Trade* trade) noexcept nogil:
        cdef double[TERMS][BLOCK] term
        cdef double[BLOCK] moneyness, bell
        cdef double[4] lanes
        cdef double a = trade.inner.mean, b = trade.outer.mean, strike = trade.strike
        cdef double deviation = self.deviation, per_deviation = 1.0 / deviation, per_a = 1.0 / a
        cdef double side = 1.0 - 2.0 * trade.put, barrier, d1, d2, tail, gain
        cdef Py_ssize_t first = 0, n, i, j
        cdef int k
        for k in range(trade.terms):
            trade.total[k] = 0.0
        while first < self.count:
            n = min(BLOCK, self.count - first)
            for i in range(n):
                barrier = fma(b, self.growth[first + i], strike)
                moneyness[i] = (self.drift[first + i] - log(barrier * per_a)) * per_deviation
            for i in range(n):
                d2 = moneyness[i] - 0.5 * deviation
                bell[i] = self.weight[first + i] * exp(-0.5 * d2 * d2)
            for i in range(n):
                # One exponential serves both terms, as E[A | B] phi(d1) = (B + K) phi(d2).
                barrier = fma(b, self.growth[first + i], strike)
                d1 = side * (moneyness[i] + 0.5 * deviation)
                d2 = side * (moneyness[i] - 0.5 * deviation)
                tail = barrier * bell[i] * normal_ratio(fabs(d1))
                term[INNER][i] = side * (a * self.share[first + i] - tail if d1 > 0.0 else tail)
                tail = bell[i] * normal_ratio(fabs(d2))
                term[CASH][i] = side * (self.weight[first + i] - tail if d2 > 0.0 else tail)
                term[VALUE][i] = term[INNER][i] - barrier * term[CASH][i]
            if trade.terms > CASH:
                for i in range(n):
                    barrier = fma(b, self.growth[first + i], strike)
                    gain, tail = barrier * per_a, bell[i] * NORMAL_PEAK * per_deviation / barrier
                    term[OUTER][i] = b * self.growth[first + i] * term[CASH][i]
                    term[INNER_GAMMA][i] = tail * gain * gain
                    term[CROSS_GAMMA][i] = tail * gain * self.growth[first + i]
                    term[OUTER_GAMMA][i] = tail * self.growth[first + i] * self.growth[first + i]
            for k in range(trade.terms):
                if k == BALANCE:
                    continue
                lanes[:] = [0.0, 0.0, 0.0, 0.0]
                for i in range(0, n, 4):
                    for j in range(4):
                        lanes[j] += term[k][i + j]
                trade.total[k] += (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
            first += n
        trade.nodes += self.count
