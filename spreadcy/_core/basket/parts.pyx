# The parts of a basket: a weighted leg, and a copula as the sum of its families.

cdef enum:
    MARKS = 5  # quantiles that locate a law: its two ends, its median, and one between on each side
    SCORE_CELLS = 48  # of a smooth leg's table of quantiles, between the normal scores -8 and 8

cdef double MARK_SCORE = 2.0  # the normal score of those two
# A conditional quantile nearer than this to 0 or 1 has lost its digits, and the law's end serves.
cdef double LOST_PROBABILITY = 1e-15


@cython.no_gc
@cython.final
cdef class WeightedLeg:
    """One leg of a basket times its weight, X, as a function of its law's variable y. X is base
    + unit y for a linear law, and else base + unit exp(centre + y)."""

    cdef Law law
    cdef double base, unit, centre
    cdef bint reversed
    cdef double low, high  # of y
    cdef double least_tail  # the probability above `high`, which is less than that below `low`
    cdef double[SCORE_CELLS + 1] by_score

    cdef void set_range(self, double tail) noexcept nogil:
        cdef double below, density
        self.law.bounds(tail, &self.low, &self.high)
        self.law.evaluate(1, &self.high, &below, &self.least_tail, &density)
        self.least_tail = clip(self.least_tail, 1e-40, tail)

    cdef inline double value(self, double y) noexcept nogil:
        return self.base + self.unit * (y if self.law.linear else exp(y + self.centre))

    cdef void probabilities(
        self, Py_ssize_t n, const double* x, double* below, double* above
    ) noexcept nogil:
        """The probabilities that the leg's price is below and above the prices where X = x."""
        cdef double[BLOCK] y, density
        cdef double base = self.base, per_unit = 1.0 / self.unit, centre = self.centre
        cdef Py_ssize_t i
        for i in range(n):
            y[i] = (x[i] - base) * per_unit
        for i in range(0 if self.law.linear else n):
            y[i] = quick_log(clip(y[i], TINY, HUGE)) - centre
        self.law.evaluate(n, y, below, above, density)

    cdef void values_at(
        self, Py_ssize_t n, const double* below, const double* above, double* x
    ) noexcept nogil:
        """Write the weighted leg's value at these quantiles of its price, held within its range."""
        cdef Py_ssize_t i
        quantiles(self.law, n, below, above, x)
        for i in range(n):
            x[i] = self.value(clip(x[i], self.low, self.high))

    cdef double lost_tail(self) noexcept nogil:
        """The area under the upper tail where its probability is below the rounding of 1."""
        cdef double[2] y, below = [1.0, 1.0], above = [1e-14, 1e-16]
        if self.law.linear or self.least_tail > above[1]:
            return 0.0
        quantiles(self.law, 2, below, above, y)
        # The tail falls as this power of the price.
        cdef double power = log(100.0) / fmax(y[1] - y[0], TINY)
        return above[1] * fabs(self.value(y[1]) - self.base) * (1.0 + 1.0 / fmax(power - 1.0, 0.05))

    cdef void tabulate_quantiles(self) noexcept nogil:
        cdef double[SCORE_CELLS + 1] scores
        cdef Shares level
        cdef int k
        for k in range(SCORE_CELLS + 1):
            scores[k] = 16.0 * k / SCORE_CELLS - 8.0
        fill_normal_shares(SCORE_CELLS + 1, scores, &level)
        self.marks_at(SCORE_CELLS + 1, level.p, self.by_score)

    cdef void rough_marks_at(self, Py_ssize_t n, const double* below, double* x) noexcept nogil:
        """Write approximate quantiles of the weighted leg, in sets of MARKS, by interpolation in
        `by_score`. The two ends of each set are rounded outwards.

        These quantiles only decide where a smooth integrand is sampled, and exact ones would take a
        third of the price's time.
        """
        cdef double place
        cdef Py_ssize_t i, cell
        for i in range(n):
            x[i] = normal_quantile(fmax(below[i], TINY), fmax(1.0 - below[i], TINY))
        for i in range(n):
            place = clip((x[i] + 8.0) * (SCORE_CELLS / 16.0), 0.0, SCORE_CELLS - 1e-9)
            cell = <Py_ssize_t>place
            place = 0.0 if i % MARKS == 0 else 1.0 if i % MARKS == MARKS - 1 else place - cell
            x[i] = (1.0 - place) * self.by_score[cell] + place * self.by_score[cell + 1]

    cdef void marks_at(self, Py_ssize_t n, const double* below, double* x) noexcept nogil:
        """Write the weighted leg's value at these quantiles. One within rounding of 0 or 1 gives
        the end of the leg's range."""
        cdef double[BLOCK] above
        cdef Py_ssize_t i
        for i in range(n):
            above[i] = 1.0 - below[i]
        self.values_at(n, below, above, x)
        for i in range(n):
            if fmin(below[i], above[i]) < LOST_PROBABILITY:
                x[i] = self.value(self.low if below[i] < 0.5 else self.high)


cdef void load_repeated(
    CopulaKernel kernel, int variable, Py_ssize_t n, const double* p, const double* q, bint is_one,
    Margin* margin,
) noexcept nogil:
    """Fill a copula's margin at n points. If `is_one`, the first probability serves them all."""
    cdef Py_ssize_t i
    kernel.load(variable, 1 if is_one else n, p, q, margin)
    cdef double first_p = margin.p[0], first_q = margin.q[0], a = margin.a[0], b = margin.b[0]
    for i in range(n if is_one else 0):
        margin.p[i], margin.q[i], margin.a[i], margin.b[i] = first_p, first_q, a, b


# Probabilities at some points, each with its complement.
cdef struct Shares:
    double[BLOCK] p
    double[BLOCK] q
    bint is_one  # whether the first serves every point


@cython.no_gc
@cython.final
cdef class Link:
    """A copula of two legs, for one row."""

    cdef list owners
    cdef int count
    cdef void** kernels
    cdef double* weights
    cdef double ridge_height  # the highest of its parts'

    def __init__(self, list parts, Py_ssize_t row):
        cdef CopulaPart part
        self.owners, self.kernels = [], <void**>allocate(len(parts) * sizeof(void*))
        self.weights = <double*>allocate(len(parts) * sizeof(double))
        for part in parts:
            if part.weight(row) > 0.0:
                kernel = part.kernel(row)
                self.owners.append(kernel)
                self.kernels[self.count], self.weights[self.count] = <void*>kernel, part.weight(row)
                self.ridge_height = fmax(self.ridge_height, kernel.ridge_height)
                self.count += 1

    def __dealloc__(self):
        free(self.kernels)
        free(self.weights)

    cdef void apply(
        self, bint is_cdf, Py_ssize_t n, const Shares* u, const Shares* v, Shares* result,
        Py_ssize_t skipped=-1,
    ) noexcept nogil:
        """Write the copula C(u, v) if `is_cdf`, and else P(V <= v | U = u). The part of a
        mixture at `skipped` is left out."""
        cdef double[BLOCK] own, unused, total
        cdef Margin first, second
        cdef double weight
        cdef Py_ssize_t i, k
        memset(total, 0, n * sizeof(double))
        for k in range(self.count):
            if k == skipped:
                continue
            load_repeated(<CopulaKernel>self.kernels[k], 0, n, u.p, u.q, u.is_one, &first)
            load_repeated(<CopulaKernel>self.kernels[k], 1, n, v.p, v.q, v.is_one, &second)
            if is_cdf:
                (<CopulaKernel>self.kernels[k]).cdf(0, n, &first, &second, own)
            else:
                (<CopulaKernel>self.kernels[k]).hfuncs(0, n, &first, &second, own, unused)
            weight = self.weights[k]
            for i in range(n):
                total[i] = fma(weight, own[i], total[i])
        result.is_one = False
        for i in range(n):
            result.p[i] = clip(total[i], 0.0, 1.0)
            result.q[i] = 1.0 - result.p[i]

    cdef void invert(
        self, Py_ssize_t part, Py_ssize_t n, const Shares* u, const Shares* level, double* v
    ) noexcept nogil:
        """The v at which one part's P(V <= v | U = u) is `level`."""
        cdef Margin first
        load_repeated(<CopulaKernel>self.kernels[part], 0, n, u.p, u.q, u.is_one, &first)
        (<CopulaKernel>self.kernels[part]).inverse(0, n, &first, level.p, level.q, v)


cdef void fill_normal_shares(Py_ssize_t n, const double* z, Shares* shares) noexcept nogil:
    cdef double tail
    cdef Py_ssize_t i
    shares.is_one = False
    for i in range(n):
        tail = normal_cdf(-fabs(z[i]))
        shares.p[i] = tail if z[i] < 0.0 else 1.0 - tail
        shares.q[i] = 1.0 - tail if z[i] < 0.0 else tail


cdef inline double bell_at(double z) noexcept nogil:
    return NORMAL_PEAK * exp(-0.5 * z * z)
