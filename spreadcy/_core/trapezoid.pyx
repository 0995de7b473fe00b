"""The trapezoid rule, for smooth laws under moderate dependence.

The nodes are B's y = width * sinh(t), for equally spaced t. The integrand is analytic and dies at
both ends, so the error falls geometrically with the step; the sinh shortens long tails. B's side
of each node depends on neither strike nor forward, so a whole book shares it, while each trade
takes its own range and its own number of halvings.
"""

cimport cython
from libc.math cimport ceil, copysign, fabs, floor, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

from .buffers cimport allocate
from .integrand cimport BALANCE, TERMS, Leg, LegNodes, pace, weigh_gammas
from .law cimport Law
from .vecmath cimport BLOCK, TINY, clip, exp, expm1, fma, fmax, fmin, log

# Tuned, over random models, for the fewest nodes. Any values give the same accuracy.
cdef double WIDTH = 2.0, FIRST_STEP = 1.8
cdef double REACH = 6.0  # the largest |t|
cdef double TRUST = 0.003  # the least share of the last change that is taken as the error
cdef double WIDE = 0.75  # past this deviation, the price rests on a tail where the balance is blind
cdef double LOOSEST = 1e-7  # two rules that are both far off agree more loosely than this by chance


cdef inline double arcsinh(double x) noexcept nogil:
    return copysign(log(fabs(x) + sqrt(x * x + 1.0)), x)


cdef inline bint is_wide(Law law) noexcept:
    return law.deviation > WIDE and not law.linear


cdef inline double offset(Leg leg, double value) noexcept nogil:
    """The y at which the leg has this value."""
    return (value - leg.level) / leg.unit if leg.linear else log(value * (1.0 / leg.level))


cdef inline double* column(LegNodes* leg, double* length, int k) noexcept nogil:
    cdef double* columns[COLUMNS]
    columns[:] = [
        &leg.value[0], &leg.mass[0], length,
        &leg.margin.p[0], &leg.margin.q[0], &leg.margin.a[0], &leg.margin.b[0],
    ]
    return columns[k]


@cython.final
cdef class Trapezoid:
    def __init__(self, Pair pair, double tol):
        cdef int level
        self.pair, self.width = pair, WIDTH * pair.outer.width
        self.trust = 1.0 if is_wide(pair.inner) or is_wide(pair.outer) else TRUST
        for level in range(LEVELS):
            self.spacing[level] = FIRST_STEP / -log(fmin(tol, LOOSEST)) / (1 << max(level - 1, 0))

    def __dealloc__(self):
        cdef int level
        for level in range(LEVELS):
            free(self.levels[level].table)

    cdef bint integrate(self, Trade* trade) except -1 nogil:
        """Halve the step until the error is small enough; say whether it became so."""
        cdef double[TERMS][4] part  # the sums over every fourth node
        cdef double[TERMS] change, earlier
        cdef double low = arcsinh(offset(trade.outer, trade.start) / self.width)
        cdef double high = arcsinh(offset(trade.outer, trade.end) / self.width)
        cdef double shift, total, last_change, earlier_change, tol = fmin(trade.tol, LOOSEST)
        cdef Py_ssize_t first, last, n, i, j
        cdef int level, k
        if not (-REACH < low and high < REACH):
            return False
        for level in range(LEVELS):
            shift = 0.5 if level else 0.0
            first = <Py_ssize_t>floor(low / self.spacing[level] - shift + 0.5)
            last = <Py_ssize_t>ceil(high / self.spacing[level] - shift + 0.5)
            last = first + 4 * ((last - first + 3) // 4)  # whole vectors
            self.extend(level, first, last)
            trade.nodes += last - first
            for k in range(trade.terms):
                part[k][:] = [0.0, 0.0, 0.0, 0.0]
            while first < last:
                n = min(BLOCK, last - first)
                self.evaluate(trade, level, first, n)
                for k in range(trade.terms):
                    for i in range(0, n, 4):
                        for j in range(4):
                            part[k][j] += self.nodes.term[k][i + j]
                first += n
            # How far the rules with twice and four times the step are from this one.
            for k in range(trade.terms):
                total = (part[k][0] + part[k][2]) + (part[k][1] + part[k][3])
                if level == 0:
                    change[k] = (part[k][0] + part[k][2]) - (part[k][1] + part[k][3])
                    earlier[k] = fabs(part[k][0] - part[k][2]) + fabs(part[k][1] - part[k][3])
                    trade.total[k] = total
                else:
                    earlier[k], change[k] = change[k], 0.5 * (total - trade.total[k])
                    trade.total[k] += change[k]
            weigh_gammas(trade)
            last_change = earlier_change = 0.0
            for k in range(trade.terms):
                last_change = fmax(fabs(change[k]) * trade.weight[k], last_change)
                earlier_change = fmax(fabs(earlier[k]) * trade.weight[k], earlier_change)
            # At the geometric rate the next halving gains the square of what the last one did. Only
            # a part of that is counted on, and only if the balance, whose true value is known,
            # bears it out. The balance also fails when all the rules miss the same narrow peak.
            trade.error = fmax(
                last_change * clip(10 * last_change / fmax(earlier_change, TINY), self.trust, 1.0),
                8.0 * fabs(trade.total[BALANCE]) * trade.weight[BALANCE],
            )
            if trade.error <= tol:
                return True
            if level and not last_change < 0.05 * earlier_change:
                break  # not the geometric rate
        return False

    cdef int extend(self, int level, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        cdef Level* grid = &self.levels[level]
        if grid.table == NULL:
            grid.half = <Py_ssize_t>(REACH / self.spacing[level]) + 8
            grid.table = <double*>allocate(COLUMNS * 2 * grid.half * sizeof(double))
            grid.first = grid.last = first
        self.fill(level, first, grid.first)
        self.fill(level, grid.last, last)
        grid.first, grid.last = min(first, grid.first), max(last, grid.last)
        return 0

    cdef void fill(self, int level, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """B's side of these nodes, for a leg of unit size."""
        cdef double[BLOCK] y, step
        cdef double rise, width = self.width, h = self.spacing[level]
        cdef bint linear = self.pair.outer.linear
        cdef Level* grid = &self.levels[level]
        cdef Nodes* nodes = &self.nodes
        cdef Py_ssize_t n, i
        cdef int k
        while first < last:
            n = min(BLOCK, last - first)
            for i in range(n):
                rise = expm1((<int>(first + i) + (0.5 if level else 0.0)) * h)
                y[i] = 0.5 * width * (rise + rise / (1.0 + rise))
                step[i] = 0.5 * width * h * (1.0 + rise + 1.0 / (1.0 + rise))
            for i in range(n):
                nodes.outer.value[i] = y[i] if linear else exp(y[i])
                nodes.length[i] = step[i] if linear else nodes.outer.value[i] * step[i]
            self.pair.load(False, n, y, step, &nodes.outer)
            for k in range(COLUMNS):
                memcpy(
                    grid.table + (2 * k + 1) * grid.half + first,
                    column(&nodes.outer, nodes.length, k), n * sizeof(double),
                )
            first += n

    cdef void evaluate(
        self, const Trade* trade, int level, Py_ssize_t first, Py_ssize_t n
    ) noexcept nogil:
        cdef double[BLOCK] y, step
        cdef double size = pace(trade.outer, trade.outer.level), strike = trade.strike
        cdef double base = trade.outer.level if trade.outer.linear else 0.0
        cdef Leg inner = trade.inner
        cdef Level* grid = &self.levels[level]
        cdef Nodes* nodes = &self.nodes
        cdef Py_ssize_t i
        cdef int k
        for k in range(COLUMNS):
            memcpy(
                column(&nodes.outer, nodes.length, k),
                grid.table + (2 * k + 1) * grid.half + first, n * sizeof(double),
            )
        for i in range(n):
            nodes.outer.value[i] = fma(size, nodes.outer.value[i], base)
            nodes.length[i] *= size
            nodes.inner.value[i] = nodes.outer.value[i] + strike
            y[i] = offset(inner, nodes.inner.value[i])
            step[i] = nodes.length[i] / pace(inner, nodes.inner.value[i])
        self.pair.load(True, n, y, step, &nodes.inner)
        self.pair.fill_terms(trade, n, nodes)
