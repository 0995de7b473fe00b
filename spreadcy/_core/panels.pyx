"""Adaptive Gauss-Lobatto panels, for cusps, near-perfect dependence and legs of unlike widths.

The range is cut into pieces that start at each leg's centre and stretch away from it on a
logarithmic scale. Points are offsets from there, so a peak narrower than the spacing of doubles at
the price is still resolved. The panel with the largest error is then halved, again and again.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free

from .buffers cimport allocate
from .integrand cimport BALANCE, TERMS, Leg, pace, weigh_gammas
from .rules cimport ORDER, rules
from .unseen cimport add_unseen
from .vecmath cimport BLOCK, expm1, fma, fmax, fmin, log, log1p

cdef enum:
    MAX_PANELS = 1500
    AT_ONCE = BLOCK // ORDER


cdef inline double offset_in_y(Leg leg, double value, double distance) noexcept nogil:
    """The y of a value that lies at `distance` from the leg's centre."""
    if leg.linear:
        return distance / leg.unit
    return log1p(distance / leg.level) if value > 0.5 * leg.level else log(value / leg.level)


cdef void place_leg(
    Leg leg, double value, double y, const double* offset, const double* length, double* values,
    double* ys, double* steps,
) noexcept nogil:
    """One leg at a panel's nodes, which lie at `offset` from where it has `value` and `y`."""
    cdef Py_ssize_t j
    for j in range(ORDER):
        values[j] = value + offset[j]
        ys[j] = y + (offset[j] / leg.unit if leg.linear else log1p(offset[j] * (1.0 / value)))
        steps[j] = length[j] / pace(leg, values[j])


cdef Anchor anchor_at(
    Pair pair, const Trade* trade, double inner, double outer, double from_inner, double from_outer
) noexcept nogil:
    """The anchor with these values, at these distances from the legs' centres."""
    cdef Anchor anchor
    anchor.inner, anchor.outer, anchor.place = inner, outer, from_outer
    anchor.inner_y = offset_in_y(trade.inner, inner, from_inner)
    anchor.outer_y = offset_in_y(trade.outer, outer, from_outer)
    anchor.grain = fmin(INFINITY if trade.outer.linear else outer, fmin(
        fabs(from_inner) + pair.inner.width * pace(trade.inner, trade.inner.level),
        fabs(from_outer) + pair.outer.width * pace(trade.outer, trade.outer.level),
    ))
    return anchor


cdef inline double gap_between(Leg outer, const Anchor* first, const Anchor* second) noexcept nogil:
    if outer.linear or fabs(first.place) < first.outer:
        return second.place - first.place
    return second.outer - first.outer


cdef inline double apply_rule(const double* terms, double* error) noexcept nogil:
    """The sum over one panel, and its error from the Legendre moments that the rule barely sees."""
    cdef double[4] moment = [0.0, 0.0, 0.0, 0.0]
    cdef double total = 0.0, size = 0.0, rough
    cdef Py_ssize_t j, k
    for j in range(ORDER):
        total += terms[j]
        size += fabs(terms[j])
        for k in range(4):
            moment[k] += terms[j] * rules.legendre[j][k]
    # The top two can both be small by chance, so the two before them set a floor.
    rough = fmax(fabs(moment[2]) + fabs(moment[3]), 0.15 * (fabs(moment[0]) + fabs(moment[1])))
    # A step hides from the rule by up to twice that. Where it is not even small beside the
    # integrand, the nodes may see only the foot of a peak.
    error[0] = rough * (32.0 if 50.0 * rough > size else 2.0)
    return total


@cython.final
cdef class Panels:
    def __init__(self, Pair pair):
        self.pair = pair

    def __dealloc__(self):
        free(self.panels)

    cdef int integrate(self, Trade* trade) except -1 nogil:
        cdef Panel* batch[AT_ONCE]
        cdef double[TERMS] error
        cdef double share, largest, worst, imbalance, target = trade.tol
        cdef Py_ssize_t i, n, chosen
        cdef int k
        if self.panels == NULL:
            self.panels = <Panel*>allocate(MAX_PANELS * sizeof(Panel))
        self.lay_out(trade)
        for i in range(self.count):
            n = i % AT_ONCE
            batch[n] = &self.panels[i]
            if n + 1 == AT_ONCE or i + 1 == self.count:
                self.evaluate(trade, n + 1, batch)
        while True:
            for k in range(trade.terms):
                trade.total[k] = error[k] = 0.0
                for i in range(self.count):
                    trade.total[k] += self.panels[i].sums.total[k]
                    error[k] += self.panels[i].sums.error[k]
            weigh_gammas(trade)
            trade.error = 0.0
            for k in range(trade.terms):
                trade.error = fmax(error[k] * trade.weight[k], trade.error)
            imbalance = fabs(trade.total[BALANCE]) * trade.weight[BALANCE]
            if trade.error <= target and imbalance > trade.tol and target > 1e-6 * trade.tol:
                target = trade.error / 16.0  # the estimates have missed something
            if not trade.error > target or self.count == MAX_PANELS:
                break
            # Halve every panel that holds a good part of the error.
            worst, n, chosen = trade.error, 0, self.count
            for i in range(chosen):
                largest = 0.0
                for k in range(trade.terms):
                    share = self.panels[i].sums.error[k] * trade.weight[k]
                    largest = fmax(share, largest)
                if largest * chosen < 0.99 * worst or self.count == MAX_PANELS:
                    continue
                batch[n], batch[n + 1] = &self.panels[i], &self.panels[self.count]
                batch[n + 1][0] = batch[n][0]
                batch[n].end = batch[n + 1].start = 0.5 * (batch[n].start + batch[n].end)
                self.count += 1
                n += 2
                if n == AT_ONCE:
                    self.evaluate(trade, n, batch)
                    n = 0
            if n:
                self.evaluate(trade, n, batch)
        trade.error = fmax(trade.error, imbalance)
        trade.nodes += 2 * ORDER * self.count
        return 0

    cdef void lay_out(self, const Trade* trade) noexcept nogil:
        cdef Anchor[3] anchors
        cdef double a = trade.inner.level, b = trade.outer.level, strike = trade.strike
        cdef double apart = a - strike - b, gap
        cdef int count = 1, i, first = 1
        if trade.start < b < trade.end:
            anchors[count] = anchor_at(self.pair, trade, b + strike, b, -apart, 0.0)
            count += 1
        if trade.start < a - strike < trade.end and (apart != 0.0 or count == 1):
            anchors[count] = anchor_at(self.pair, trade, a, a - strike, 0.0, apart)
            count += 1
        if count == 3 and apart < 0.0:
            anchors[1], anchors[2] = anchors[2], anchors[1]
        self.count = self.piece_count = 0
        if count == 1 or (trade.start < 0.25 * anchors[1].outer and not trade.outer.linear):
            # Towards B = 0 the scale is logarithmic from below.
            first, anchors[0] = 0, anchor_at(
                self.pair, trade, trade.start + strike, trade.start,
                trade.start + strike - a, trade.start - b,
            )
        else:
            self.add_piece(&anchors[1], trade.start - anchors[1].outer)
        for i in range(first, count - 1):
            gap = gap_between(trade.outer, &anchors[i], &anchors[i + 1])
            self.add_piece(&anchors[i], 0.5 * gap)
            self.add_piece(&anchors[i + 1], -0.5 * gap)
        self.add_piece(&anchors[count - 1], trade.end - anchors[count - 1].outer)

    cdef void add_piece(self, const Anchor* anchor, double length) noexcept nogil:
        """Add the piece's first panels: short at its far end, where most of it lies."""
        cdef double end = log1p(fabs(length) / anchor.grain), span = 1.5
        cdef Panel* panel
        self.pieces[self.piece_count].anchor = anchor[0]
        self.pieces[self.piece_count].direction = 1.0 if length > 0.0 else -1.0
        while end > 0.0:
            panel = &self.panels[self.count]
            panel.piece, panel.end = self.piece_count, end
            end = panel.start = end - span if end > 1.25 * span else 0.0
            span *= 2.0
            self.count += 1
        self.piece_count += 1

    cdef void evaluate(self, const Trade* trade, Py_ssize_t n, Panel** panels) noexcept nogil:
        cdef double[BLOCK] inner_y, outer_y, inner_step, outer_step
        cdef double[ORDER] offset
        cdef double start, span, direction
        cdef Nodes* nodes = &self.nodes
        cdef Sums* sums
        cdef Anchor anchor
        cdef Py_ssize_t m, i, j
        cdef int k
        for m in range(n):
            anchor = self.pieces[panels[m].piece].anchor
            direction = self.pieces[panels[m].piece].direction
            start, span = panels[m].start, panels[m].end - panels[m].start
            for j in range(ORDER):
                offset[j] = anchor.grain * expm1(fma(span, rules.node[j], start))
                nodes.length[m * ORDER + j] = span * rules.weight[j] * (offset[j] + anchor.grain)
                offset[j] *= direction
            i = m * ORDER
            place_leg(
                trade.inner, anchor.inner, anchor.inner_y, offset, &nodes.length[i],
                &nodes.inner.value[i], &inner_y[i], &inner_step[i],
            )
            place_leg(
                trade.outer, anchor.outer, anchor.outer_y, offset, &nodes.length[i],
                &nodes.outer.value[i], &outer_y[i], &outer_step[i],
            )
        self.pair.load(True, n * ORDER, inner_y, inner_step, &nodes.inner)
        self.pair.load(False, n * ORDER, outer_y, outer_step, &nodes.outer)
        self.pair.fill_terms(trade, n * ORDER, nodes)
        for m in range(n):
            sums, i = &panels[m].sums, m * ORDER
            for k in range(trade.terms):
                sums.total[k] = apply_rule(&nodes.term[k][i], &sums.error[k])
            direction = self.pieces[panels[m].piece].direction
            add_unseen(self.pair.copula, trade, nodes, i, direction, sums)
