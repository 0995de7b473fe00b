"""One call on A - B - K: its range, the rule that suits it, and its error."""

cimport cython
from libc.math cimport INFINITY, fabs

from .integrand cimport BALANCE, CASH, INNER, OUTER, VALUE
from .law cimport Law
from .survey cimport BLUR
from .vecmath cimport TINY, fmax, fmin

# How the tolerance is spent: on the rule's estimate, which is reported doubled, and on each of
# the four tails left out of the range.
cdef double RULE_SHARE = 0.3, TAIL_SHARE = 1.0 / 64.0
cdef double ROUNDING = 4e-15
# A shift or a Normal leg can dwarf the forwards and the strike. The scale is then no less than this
# share of the prices that the integral runs over.
cdef double LEAST_SCALE = 1e-3
cdef double TRAPEZOID_RIDGE = 8.0, TRAPEZOID_DETAIL = 0.02


cdef Leg unit_leg(Law law, double tail) noexcept:
    """The leg for a mean of 1 or, if it is linear, for a mean of 0 and a weight of 1."""
    cdef double[3] y = [0.0, 0.0, 0.0], values
    law.bounds(tail, &y[1], &y[2])
    law.values(3, y, 0.0 if law.linear else 1.0, 1.0, values)
    return Leg(law.linear, 1.0, 1.0, values[0], values[1], values[2])


cdef inline Leg resized(Leg leg, double weight, double forward) noexcept nogil:
    cdef double mean = weight * forward, unit = weight if leg.linear else mean
    cdef double base = mean if leg.linear else 0.0
    return Leg(
        leg.linear, unit, mean, base + unit * leg.level, base + unit * leg.least,
        base + unit * leg.most,
    )


cdef inline double spread_of(Law law, Leg leg) noexcept nogil:
    return leg.unit * (law.deviation if law.linear else fmin(law.deviation, 1.0))


cdef inline bint is_smooth(Law law) noexcept:
    return law.width > TRAPEZOID_DETAIL * law.deviation and law.width > 1e-6


@cython.final
cdef class Integral:
    def __init__(self, Pair pair, double tol, int terms):
        cdef bint lognormal = pair.inner.normal and pair.outer.normal and not pair.inner.linear
        self.pair, self.tol, self.terms = pair, tol, terms
        if pair.inner.linear or pair.inner.shift or pair.outer.shift:
            tol *= LEAST_SCALE
        self.inner = unit_leg(pair.inner, TAIL_SHARE * fmin(tol, 1e-7))
        self.outer = unit_leg(pair.outer, TAIL_SHARE * fmin(tol, 1e-7))
        if lognormal and fabs(pair.copula.correlation) < 1.0:
            self.black = Black(pair, tol)
            if self.black.count:
                return
            self.black = None
        self.panels = Panels(pair)
        if pair.copula.ridge < TRAPEZOID_RIDGE and is_smooth(pair.inner) and is_smooth(pair.outer):
            self.trapezoid = Trapezoid(pair, tol)

    cdef int solve(self, Trade* trade, const Contract* contract) except -1 nogil:
        """Fill in `trade`, whose totals are then those of the call, less `put` times parity."""
        cdef double[2] weight = [contract.weight1, contract.weight2]
        cdef double[2] forward = [contract.forward1, contract.forward2]
        cdef int k, first = self.pair.variable
        trade.inner = resized(self.inner, weight[first], forward[first])
        trade.outer = resized(self.outer, weight[1 - first], forward[1 - first])
        trade.strike = -contract.strike if first else contract.strike
        cdef double inner = trade.inner.mean, outer = trade.outer.mean
        cdef double margin = inner - outer - trade.strike
        cdef double size = fabs(inner) + fabs(outer) + fabs(trade.strike) + (
            trade.inner.linear * spread_of(self.pair.inner, trade.inner)
            + trade.outer.linear * spread_of(self.pair.outer, trade.outer)
        )
        trade.scale = fmax(contract.scale, LEAST_SCALE * size)
        trade.tol, trade.terms = RULE_SHARE * self.tol, self.terms
        trade.put, trade.error, trade.nodes = margin > 0.0, 0.0, 8
        for k in range(self.terms):
            trade.total[k] = 0.0
        if self.pair.inner.certain and self.pair.outer.certain:
            if margin == 0.0:  # the limit as the variance vanishes
                trade.total[CASH] = 0.5
                trade.total[INNER], trade.total[OUTER] = 0.5 * inner, 0.5 * outer
            trade.error = 0.125 * ROUNDING * size / fmax(trade.scale, TINY)
            return 0
        if self.black is not None:
            self.black.integrate(trade)
        else:
            self.integrate(trade, size)
        trade.error = 2.0 * trade.error + 0.25 * self.tol + fmax(size / trade.scale, 1.0) * (
            ROUNDING + self.pair.inner.error + self.pair.outer.error
        )
        if self.terms > CASH:
            trade.error += self.blur_error(trade)
            # A constant leg pays its forward, and not its blur.
            if self.pair.inner.certain:
                trade.total[INNER] = inner * trade.total[CASH]
            if self.pair.outer.certain:
                trade.total[OUTER] = outer * trade.total[CASH]
        return 0

    cdef int integrate(self, Trade* trade, double size) except -1 nogil:
        cdef double strike = trade.strike, pad = 1e-13 * (fabs(trade.inner.level) + fabs(strike))
        # A probability misplaced costs the price its distance from B's centre, which is about this.
        cdef double reach = (
            spread_of(self.pair.inner, trade.inner) + spread_of(self.pair.outer, trade.outer)
            + fabs(trade.inner.mean - strike - trade.outer.mean)
        )
        # The put's region is the smaller when the call is in the money, but its nodes, which need
        # B > 0, cannot reach A < K.
        if trade.put and trade.inner.least - strike - pad > trade.outer.least:
            trade.start, trade.end = trade.inner.least - strike - pad, trade.outer.most
        else:
            trade.put = 0.0
            trade.start, trade.end = trade.outer.least, trade.inner.most - strike + pad
        trade.start -= 1e-13 * fabs(trade.start)
        trade.end += 1e-13 * fabs(trade.end)
        if trade.start >= trade.end:
            return 0
        if not (trade.start > (-1e290 if trade.outer.linear else 1e-290) and trade.end < 1e290):
            trade.error = INFINITY
            return 0
        trade.weight[VALUE] = trade.weight[INNER] = trade.weight[OUTER] = 1.0 / trade.scale
        # A shifted leg's digital is less the shift times the probability.
        trade.weight[CASH] = fmax(size / trade.scale, 1.0)
        trade.weight[BALANCE] = trade.weight[CASH] if self.terms > CASH else reach / trade.scale
        # At B's centre, the factor s - c also tames a cusp; but a tiny atom can put that far out.
        trade.middle = fmin(trade.outer.level, 2.0 * fabs(trade.outer.mean))
        if self.trapezoid is None or not self.trapezoid.integrate(trade):
            self.panels.integrate(trade)
        return 0

    cdef double blur_error(self, const Trade* trade) noexcept nogil:
        """A probability, unlike a price, depends on the order of two masses at the same place."""
        cdef double apart, error = 0.0
        if self.black is not None:
            return 0.0
        apart = fabs(trade.inner.level - trade.strike - trade.outer.level) / (BLUR * trade.scale)
        error = fmin(self.pair.inner.atom, self.pair.outer.atom) / fmax(apart * apart / 64.0, 1.0)
        if fabs(trade.strike) < 1e-9 * trade.scale:
            error += fmin(self.pair.inner.sunk, self.pair.outer.sunk)
        return error
