# The law of one leg at one expiry, in y = log(S / F) - centre; for a Normal leg, y = S - F.
#
# A law is normal in y, or a table of polynomials for the nearer tail's probability, or a blend of
# such laws. The cells of a table double in width away from y = 0, so the exponent of a double finds
# one with no search, and a cusp costs only a few cells for each octave. The density is the
# polynomials' own derivative: integration by parts, on which the pricing integral rests, then holds
# exactly.


cdef enum:
    MAX_OCTAVES = 64  # from the width of BLUR, they reach far past LOG_LIMIT
    MOST_FAR_PEAKS = 10  # those of up to ten jumps; any more are not listed


# Beyond exp(33) times the forward, or as far below it, a probability is lost in rounding. A tail
# that the table cannot follow to its end is gathered into the next 24 units of log-price.
cdef double GATHER_FROM = 33.0, GATHER_UNTIL = 57.0


cdef inline double kept_share(double distance) noexcept nogil:
    """The share of a far tail's probability that is kept at this |log(S / F)|, as the table
    fades it out between GATHER_FROM and GATHER_UNTIL."""
    return normal_cdf(8.0 - 16.0 * (distance - GATHER_FROM) / (GATHER_UNTIL - GATHER_FROM))


cdef int refuse_as_heavy() except -1 with gil:
    raise AccuracyError(HEAVY_TAIL)


HEAVY_TAIL = (
    "the upper tail is too heavy at this expiry: moments just above the first are infinite or "
    "huge, so part of the forward comes from prices that overflow"
)


cdef struct Octave:
    double cells  # how many equal cells divide it
    double first  # the row of its first cell


cdef struct Edge:
    double y
    double below
    double above


# One of the laws in a blend. Its own y is the blend's plus `offset`, over `stretch`.
cdef struct Component:
    void* law
    double weight
    double offset
    double stretch


cdef inline double blend_y(const Component* component, double own_y) noexcept nogil:
    return component.stretch * own_y - component.offset


cdef inline double power_of_two(Py_ssize_t k) noexcept nogil:
    return from_bits(<unsigned long long>(1023 + k) << 52)


cdef double tail_crossing(
    double y0, double tail0, double y1, double tail1, double tail
) noexcept nogil:
    """Where a tail that is exponential between two points falls to `tail`."""
    if not tail0 > tail:
        return y0
    if tail1 > tail:  # the table ends first, in rounding
        return y1
    # A table can end in zero, which has no logarithm.
    return y0 + (y1 - y0) * log(tail / tail0) / log(fmax(tail1, 1e-3 * tail) / tail0)


@cython.final
cdef class Law(Kept):
    cdef readonly double centre  # log(S / F) at y = 0
    cdef readonly double origin  # the model's own log-return, before its correction, at y = 0
    cdef readonly double error  # of the tabulated probabilities
    cdef readonly double deviation  # of y; for a table, that of a normal law with like moments
    cdef readonly bint linear  # y is S - F, in units of price
    cdef readonly bint normal  # y is normal, and there is no table
    cdef bint is_smile  # a mixture of narrow kernels, whose density bends sharply at each quote
    cdef readonly bint certain  # there is no variance at all
    cdef readonly bint is_capped  # its far upper tail is replaced, as `build_table.pyx` explains
    cdef int far_peak_count
    cdef double[MOST_FAR_PEAKS] far_peaks  # the y of each separate peak, as rare jumps make
    cdef double width  # the scale of the finest detail, which is at y = 0
    cdef double atom  # the mass that BLUR alone spreads out
    cdef double mass_near_zero  # the mass so close to S = 0 that its place is not kept

    # Side 0 is below y = 0, and side 1 above it. On each, octave k spans the distances from
    # 2^k - 1 to 2^(k + 1) - 1 times the length of the first.
    cdef double[2] first_octave
    cdef Py_ssize_t[2] octave_count
    cdef Octave[2][MAX_OCTAVES] octaves
    cdef void* memory  # holds the rows, from the start of a cache line
    cdef Law lender  # or else the law whose rows these are
    cdef double* rows  # ORDER coefficients a cell; row 0 is zero, for points past the last cell
    cdef Py_ssize_t tilted_row  # unless it is 0, rows from this one on hold (S / F) P(Y > y)
    cdef Edge* edges  # the ends of the cells, ascending
    cdef Py_ssize_t edge_count

    cdef Component* components  # of a blend, which has no table
    cdef Py_ssize_t component_count
    cdef list component_laws

    def __dealloc__(self):
        free(self.components)
        free(self.memory)
        free(self.edges)

    cdef Law stretched(self, double factor, double centre):
        """The law of `factor` times y, about a new centre. It shares this law's polynomials,
        which are in the place within a cell and so need no change. The table must not be tilted."""
        cdef Law law = <Law>blank(Law)
        cdef Py_ssize_t i
        law.centre = law.origin = centre
        law.linear, law.is_smile, law.error = self.linear, self.is_smile, self.error
        law.deviation, law.width = factor * self.deviation, factor * self.width
        law.atom = self.atom / factor
        for i in range(2):
            law.first_octave[i] = factor * self.first_octave[i]
            law.octave_count[i] = self.octave_count[i]
        law.far_peak_count = self.far_peak_count
        for i in range(self.far_peak_count):
            law.far_peaks[i] = factor * self.far_peaks[i]
        memcpy(law.octaves, self.octaves, sizeof(self.octaves))
        law.lender, law.rows, law.edge_count = self, self.rows, self.edge_count
        law.edges = <Edge*>allocate(self.edge_count * sizeof(Edge))
        for i in range(self.edge_count):
            law.edges[i] = self.edges[i]
            law.edges[i].y *= factor
        return law

    cdef void evaluate(
        self, Py_ssize_t n, const double* y, double* below, double* above, double* density
    ) noexcept nogil:
        """Write P(Y <= y), P(Y > y) and the density at n <= BLOCK points."""
        cdef double[BLOCK] tail, own_density
        cdef double z, bell, inverse = 1.0 / self.deviation
        cdef Py_ssize_t i
        if self.component_count:
            self.evaluate_blend(n, y, below, above, density)
            return
        if self.normal:
            for i in range(n):
                z = fabs(y[i]) * inverse
                bell = exp(-0.5 * z * z)
                tail[i], own_density[i] = bell * normal_ratio(z), bell * NORMAL_PEAK * inverse
        else:
            look_up(self, n, y, tail, own_density)
        for i in range(n):
            z = clip(tail[i], 0.0, 1.0)
            below[i] = z if y[i] < 0.0 else 1.0 - z
            above[i] = 1.0 - z if y[i] < 0.0 else z
            density[i] = own_density[i]

    cdef void evaluate_blend(
        self, Py_ssize_t n, const double* y, double* below, double* above, double* density
    ) noexcept nogil:
        cdef double[BLOCK] own_y, own_below, own_above, own_density
        cdef double shrink
        cdef Component part
        cdef Py_ssize_t i, k
        for i in range(n):
            below[i] = above[i] = density[i] = 0.0
        for k in range(self.component_count):
            part = self.components[k]
            shrink = 1.0 / part.stretch
            for i in range(n):
                own_y[i] = (y[i] + part.offset) * shrink
            (<Law>part.law).evaluate(n, own_y, own_below, own_above, own_density)
            for i in range(n):
                below[i] = fmin(fma(part.weight, own_below[i], below[i]), 1.0)
                above[i] = fmin(fma(part.weight, own_above[i], above[i]), 1.0)
                density[i] = fma(part.weight * shrink, own_density[i], density[i])

    cdef void values(
        self, Py_ssize_t n, const double* y, double mean, double weight, double* result
    ) noexcept nogil:
        """Write the value, at each y, of `weight` units of the leg, whose mean value is `mean`."""
        cdef double centre = self.centre
        cdef Py_ssize_t i
        for i in range(n):
            result[i] = fma(weight, y[i], mean) if self.linear else mean * exp(centre + y[i])

    cdef void offsets(
        self, Py_ssize_t n, const double* values, double mean, double weight, double* y
    ) noexcept nogil:
        """Write the y at which `weight` units of the leg, whose mean value is `mean`, have each
        value."""
        cdef double centre = self.centre
        cdef Py_ssize_t i
        for i in range(n):
            y[i] = (
                (values[i] - mean) / weight if self.linear
                else log(fmax(values[i] / mean, TINY)) - centre
            )

    cdef void bounds(self, double tail, double* low, double* high) noexcept nogil:
        """Find the range of y that leaves out a probability of `tail` below it, and as much of
        the mean above it."""
        cdef Py_ssize_t i = 1
        cdef double inner = 0.0, outer = 0.0
        if self.component_count:
            low[0], high[0] = INFINITY, -INFINITY
            for i in range(self.component_count):
                (<Law>self.components[i].law).bounds(tail, &inner, &outer)
                low[0] = fmin(low[0], blend_y(&self.components[i], inner))
                high[0] = fmax(high[0], blend_y(&self.components[i], outer))
            return
        if self.normal:
            low[0] = self.deviation * normal_quantile(tail, 1.0)
            high[0] = (0.0 if self.linear else self.deviation * self.deviation) - low[0]
            return
        while i < self.edge_count - 1 and self.edges[i].below <= tail:
            i += 1
        low[0] = tail_crossing(
            self.edges[i].y, self.edges[i].below, self.edges[i - 1].y, self.edges[i - 1].below, tail
        )
        for i in range(self.edge_count - 2, -1, -1):
            outer = inner
            # The weighted mass is the weighted probability times the tail's length, about x / 20.
            inner = 0.0 if self.linear else fmax(self.edges[i].y + self.centre, 0.0)
            inner = self.edges[i].above * exp(inner) * (1.0 + 0.05 * inner)
            if inner > tail:
                break
        high[0] = tail_crossing(self.edges[i].y, inner, self.edges[i + 1].y, outer, tail)

    def probabilities(self, offsets, result):
        """Write P(Y <= y), P(Y > y) and the density into the three rows of `result`."""
        cdef Buffer y = Buffer(offsets), out = Buffer(result, 3 * y.size, writable=True)
        cdef Py_ssize_t start = 0, n = y.size
        with nogil:
            while start < n:
                self.evaluate(
                    min(BLOCK, n - start), y.data + start,
                    out.data + start, out.data + n + start, out.data + 2 * n + start,
                )
                start += BLOCK


cdef Law normal_in_y(double deviation, double blur):
    cdef Law law = <Law>blank(Law)
    law.normal, law.certain = True, deviation == 0.0
    law.deviation = law.width = sqrt(deviation * deviation + blur * blur)
    law.atom = 1.0 if deviation < BLUR else 0.0
    return law


def normal_law(double deviation):
    """The law of F + deviation Z."""
    # This blur is in units of price, which may be tiny, so it is far below that of a log-price.
    cdef Law law = normal_in_y(deviation, BLUR * BLUR)
    law.linear = True
    return law


cdef inline bint lognormal_fits(double deviation) noexcept nogil:
    """Whether prices stay finite over the 8.5 deviations that hold all but 1e-17 of the mean."""
    return deviation * (0.5 * deviation + 8.5) < LOG_LIMIT


cdef Law lognormal_law(double deviation):
    """The law of F exp(deviation Z - deviation^2 / 2)."""
    cdef Law law = normal_in_y(deviation, BLUR)
    if not lognormal_fits(deviation):
        raise AccuracyError(
            f"the log-price has a standard deviation of {deviation:.3g}, so prices overflow"
        )
    law.centre = -0.5 * deviation * deviation
    return law


cdef inline Py_ssize_t size_of(Law law) noexcept:
    cdef Py_ssize_t row = ORDER * sizeof(double) if law.lender is None else 0
    return sizeof(law.octaves) + law.edge_count * (row + sizeof(Edge))
