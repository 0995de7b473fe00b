# Observe legs whose fixings are on several futures contracts, as those of a nearby future are.
#
# The rule is that of `average.pyx` and `overlap.pyx`. But each contract has its own clock and its
# own correlation with each other one, so the sums over fixings cannot be running ones. A leg takes
# the law of its last contract, so that nothing jumps as the earlier ones expire.

# The columns of a table of fixings after today. Those of leg 1 come first.
cdef enum:
    FIXING_TIME, FIXING_CONTRACT

# The last contract's clock may be this many doublings of the time behind that of the others.
cdef int MOST_DOUBLINGS = 10


@cython.no_gc
@cython.final
cdef class RollObserver:
    cdef NumberTable fixings
    cdef Buffer correlations  # of each pair of contracts
    cdef list clocks  # of each contract
    cdef Py_ssize_t size, contracts
    cdef Py_ssize_t[3] starts  # of each leg's fixings, and then their end
    cdef double lag
    cdef double* shared  # for each pair of fixings, their covariance if the correlation were 1
    cdef double* terms  # scratch of the same size
    cdef double* weights
    cdef double* row

    def __dealloc__(self):
        free(self.shared)

    cdef inline double time(self, Py_ssize_t i) noexcept nogil:
        return value_at(&self.fixings.columns[FIXING_TIME], i) + self.lag

    cdef inline Py_ssize_t contract(self, Py_ssize_t i) noexcept nogil:
        return <Py_ssize_t>value_at(&self.fixings.columns[FIXING_CONTRACT], i)

    cdef inline double correlation(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.correlations.data[self.contract(i) * self.contracts + self.contract(j)]

    cdef int read_clocks(self) except -1:
        cdef Py_ssize_t n = self.size, i, j, k
        self.shared = <double*>allocate((1 + n * (2 * n + 2 + self.contracts)) * sizeof(double))
        self.terms, self.weights = self.shared + n * n, self.shared + 2 * n * n
        self.row = self.weights + n
        cdef double* variances = self.row + n  # of each contract, at every fixing's time
        cdef const double* first
        cdef const double* second
        cdef Clock clock
        for k, clock in enumerate(self.clocks):
            clock.select(0)
            for i in range(n):
                variances[k * n + i] = clock.variance(self.time(i))
        for i in range(n):
            for j in range(n):
                first, second = variances + n * self.contract(i), variances + n * self.contract(j)
                self.shared[i * n + j] = sqrt(fmin(first[i], first[j])) * sqrt(
                    fmin(second[i], second[j])
                )
        return 0

    cdef void match_moments(self, int side, double unit, bint linear, Average* own) noexcept nogil:
        """Set the variance and the scale of one rolling leg's average, from its first three
        moments. `unit` is the largest variance of a fixing."""
        cdef Py_ssize_t start = self.starts[side], n = own.count, i, j
        cdef const double* weights = self.weights + start
        cdef double rate = own.damping * unit, second = 0.0, pairs = 0.0, triples = 0.0, total, e
        for i in range(n):
            for j in range(n):
                e = self.correlation(start + i, start + j) / unit
                e *= self.shared[(start + i) * self.size + start + j]
                self.terms[i * n + j] = e * exprel(rate * e)
        for i in range(n):
            for j in range(n):
                self.row[j] = weights[j] * self.terms[i * n + j]
            total = dot(n, weights, self.terms + i * n)
            second, pairs = second + weights[i] * total, pairs + weights[i] * total * total
            for j in range(i + 1 if rate else 0):
                total = weights[i] * self.row[j] * dot(n, self.row, self.terms + j * n)
                triples += total if j == i else 2.0 * total
        set_shape(second, pairs, triples, unit, linear, own)

    cdef int observe_leg(self, int side, Average* own) except -1:
        cdef Py_ssize_t start = self.starts[side], end = self.starts[side + 1], i
        cdef double last = 0.0, later, gap
        own.count, own.time, own.scale, own.width = end - start, 0.0, 1.0, 0.0
        if not own.count:
            return 0
        cdef Clock clock = self.clocks[self.contract(end - 1)]
        cdef bint linear = clock.leg.linear
        with nogil:
            for i in range(start, end):
                last = fmax(last, self.shared[i * self.size + i])
            own.variance, own.damping, own.time = last, 0.0, self.time(end - 1) - self.lag
            if own.count > 1:
                self.match_moments(side, last, linear, own)
            set_damping(last, linear, own)
            if own.count > 1:
                self.match_moments(side, last, linear, own)
        if own.count == 1:
            return 0
        clock.target, later = own.variance, self.time(end - 1)
        for _ in range(MOST_DOUBLINGS):
            gap = clock.excess(later)
            if gap >= 0.0:
                own.time = clock.root(0.0, -own.variance, later, gap) - self.lag
                return 0
            later *= 2.0
        own.time = NAN
        return 0

    cdef double overlap(self, const Average* one, const Average* two) noexcept nogil:
        """The factor on the correlation of the two legs' last contracts that gives the two
        rolling averages their covariance."""
        if not (one.count and two.count):
            return 0.0
        cdef double rho = self.correlation(self.starts[1] - 1, self.size - 1), own, shared, ratio
        cdef double damping = shared_damping(one, two), total = 0.0
        cdef Py_ssize_t i, j
        for i in range(self.starts[1]):
            for j in range(self.starts[1], self.size):
                own, shared = self.correlation(i, j), self.shared[i * self.size + j]
                ratio = 1.0 if own == rho else own / rho
                total += self.weights[i] * self.weights[j] * ratio * shared * exprel(
                    damping * own * shared
                )
        return overlap_for(total, rho * damping, one, two)


def observe_rolling(
    NumberTable fixings not None, tuple counts not None, weights, list legs not None, lifts,
    correlations, double lag,
):
    """Find the times, the scales and the overlap of two legs that each fix on several futures
    contracts. The result has a column for each row of `weights`.

    `counts` has the number of each leg's fixings, which are in order of time. A row of `weights`
    has each fixing's share of its leg's mean. `legs` has each contract's marginal, and `lifts` an
    amount to add to its vols.
    """
    cdef RollObserver observer = <RollObserver>blank(RollObserver)
    cdef Py_ssize_t cases = len(weights), case, n = counts[0] + counts[1]
    findings = numpy.zeros((FINDINGS, cases))
    cdef Buffer out = Buffer(findings, writable=True), weight = Buffer(weights, cases * n)
    cdef Average[2] averages
    cdef Clock clock
    cdef int side
    observer.fixings, observer.size, observer.contracts, observer.lag = fixings, n, len(legs), lag
    observer.correlations = Buffer(correlations, len(legs) ** 2)
    observer.starts[1], observer.starts[2] = counts[0], n
    observer.clocks = [clock_of(leg) for leg in legs]
    for clock, lift in zip(observer.clocks, lifts):
        clock.lift = lift
        if clock.leg.is_surface:
            clock.read(0, 0.0, INFINITY, 0.0)
    observer.read_clocks()
    for case in range(cases):
        memcpy(observer.weights, weight.data + case * n, n * sizeof(double))
        for side in range(2):
            observer.observe_leg(side, &averages[side])
            out.data[(FOUND_TIME + side) * cases + case] = averages[side].time
            out.data[(FOUND_SCALE + side) * cases + case] = averages[side].scale
            if averages[side].count and is_finite(averages[side].time):
                clock = observer.clocks[observer.contract(observer.starts[side + 1] - 1)]
                out.data[FOUND_STRAIN * cases + case] = fmax(
                    out.data[FOUND_STRAIN * cases + case], strain_of(clock, &averages[side])
                )
        out.data[FOUND_OVERLAP * cases + case] = observer.overlap(&averages[0], &averages[1])
        PyErr_CheckSignals()
    return findings
