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
from .vecmath cimport BLOCK, exp, expm1, fma, fmax, fmin, log

cdef double FIRST_STEP = 1.0 / 16.0
cdef double REACH = 6.0  # the largest |t|
cdef double LOOSEST = 1e-7  # two rules that are both far off agree more loosely than this by chance


cdef inline double arcsinh(double x) noexcept nogil:
    return copysign(log(fabs(x) + sqrt(x * x + 1.0)), x)


cdef inline double offset(Leg leg, double value) noexcept nogil:
    """The y at which the leg has this value."""
    return (value - leg.level) / leg.unit if leg.linear else log(value * (1.0 / leg.level))


cdef inline double spacing(int level) noexcept nogil:
    """Level 0 has nodes at the multiples of its spacing, later ones halfway between theirs."""
    return FIRST_STEP / (1 << max(level - 1, 0))


cdef inline double* column(LegNodes* leg, double* length, int k) noexcept nogil:
    cdef double* columns[COLUMNS]
    columns[:] = [
        &leg.value[0], &leg.mass[0], &leg.below[0], &leg.above[0], length,
        &leg.margin.p[0], &leg.margin.q[0], &leg.margin.a[0], &leg.margin.b[0],
    ]
    return columns[k]


@cython.final
cdef class Trapezoid:
    def __init__(self, Pair pair):
        self.pair, self.width = pair, 3.0 * pair.outer.width

    def __dealloc__(self):
        cdef int level
        for level in range(LEVELS):
            free(self.levels[level].table)

    cdef bint integrate(self, Trade* trade) except -1 nogil:
        """Halve the step until two rules agree; say whether they did."""
        cdef double[TERMS] even, odd, change
        cdef double low = arcsinh(offset(trade.outer, trade.start) / self.width)
        cdef double high = arcsinh(offset(trade.outer, trade.end) / self.width)
        cdef double shift, previous = 1e300, part
        cdef Py_ssize_t first, last, n, i
        cdef int level, k
        if not (-REACH < low and high < REACH):
            return False
        for level in range(LEVELS):
            shift = 0.5 if level else 0.0
            first = <Py_ssize_t>floor(low / spacing(level) - shift + 0.5)
            last = <Py_ssize_t>ceil(high / spacing(level) - shift + 0.5)
            last = first + 4 * ((last - first + 3) // 4)  # whole vectors
            self.extend(level, first, last)
            trade.nodes += last - first
            for k in range(trade.terms):
                even[k] = odd[k] = 0.0
            while first < last:
                n = min(BLOCK, last - first)
                self.evaluate(trade, level, first, n)
                for k in range(trade.terms):
                    for i in range(0, n, 4):
                        even[k] += self.nodes.term[k][i] + self.nodes.term[k][i + 2]
                        odd[k] += self.nodes.term[k][i + 1] + self.nodes.term[k][i + 3]
                first += n
            for k in range(trade.terms):
                part = even[k] + odd[k]
                change[k] = 0.5 * (part - trade.total[k]) if level else even[k] - odd[k]
                trade.total[k] = trade.total[k] + change[k] if level else part
            weigh_gammas(trade)
            # Both rules can miss the same narrow peak; the balance, known to be zero, then fails.
            trade.error = 4.0 * fabs(trade.total[BALANCE]) * trade.weight[BALANCE]
            for k in range(trade.terms):
                trade.error = fmax(fabs(change[k]) * trade.weight[k], trade.error)
            if trade.error <= fmin(trade.tol, LOOSEST):
                return True
            if not trade.error < 0.05 * previous:
                break  # not the geometric rate
            previous = trade.error
        return False

    cdef int extend(self, int level, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        cdef Level* grid = &self.levels[level]
        if grid.table == NULL:
            grid.half = <Py_ssize_t>(REACH / spacing(level)) + 8
            grid.table = <double*>allocate(COLUMNS * 2 * grid.half * sizeof(double))
            grid.first = grid.last = first
        self.fill(level, first, grid.first)
        self.fill(level, grid.last, last)
        grid.first, grid.last = min(first, grid.first), max(last, grid.last)
        return 0

    cdef void fill(self, int level, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """B's side of these nodes, for a leg of unit size."""
        cdef double[BLOCK] y, step
        cdef double rise, width = self.width, h = spacing(level)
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
