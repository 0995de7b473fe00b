# From a cumulant generating function to the table of its law.


cdef enum:
    MAX_CELLS = 1 << 14  # two megabytes
    MAX_WORK = 500000000  # cells fitted times frequencies: a second or two

# Plain probabilities serve up to log(S / F) = 4, where their weight has cost two digits. A longer
# upper tail is inverted at tilt 1, which serves from log(S / F) = 1.
cdef double PLAIN_UNTIL = 4.0, TILTED_FROM = 1.0
# A lower tail with no moments is inverted at a slight tilt, and gathered: no price can tell it from
# zero. An upper tail with none past the first is inverted at as much below 1, and capped: it is
# gathered too, and the part of the mean that this loses is put back there. A put, a call, or a
# spread whose other leg never gets so far, depends on that tail through its mean alone.
cdef double SLIGHT_TILT = 1.0 / 16.0
cdef double MOST_LAW_ERROR = 1e-10  # a tenth of the default tolerance
cdef double ROUNDED_TO_ZERO = 4e-16  # a probability this small is the rounding of its sum


cdef void add_far_peaks(Law law, const Edge* edge, Py_ssize_t step) noexcept nogil:
    """Walk a law's table from one end to y = 0, and list the separate peaks of its density.

    A peak is separate if the density then falls to a tenth of it, which a smile's ripples do not.
    It must also hold more than 1e-12 of probability, as less could be rounding.
    """
    cdef double mass, density, highest = 0.0, place = 0.0
    while edge.y != 0.0 and law.far_peak_count < MOST_FAR_PEAKS:
        mass = edge[step].below - edge.below if step > 0 else edge[step].above - edge.above
        density = mass / fabs(edge[step].y - edge.y)
        if mass > 1e-12 and density > highest:
            highest, place = density, 0.5 * (edge.y + edge[step].y)
        elif highest and density < 0.1 * highest:
            highest, law.far_peaks[law.far_peak_count] = 0.0, place
            law.far_peak_count += 1
        edge += step


cdef Law tabulate(Cumulants cgf):
    """Tabulate the law of log(S / F), by Fourier inversion of its cumulant function."""
    cdef TableBuilder builder = builder_of(cgf)
    if builder.span.deviation < 1e-13:  # so near the blur that the shape cannot be seen
        return lognormal_law(builder.span.deviation)
    with nogil:
        builder.build()
    return checked_law(builder)


cdef Law checked_law(TableBuilder builder):
    if not builder.law.error < MOST_LAW_ERROR:
        raise AccuracyError(
            "the inverted law is not a distribution with mean 1: it is off by "
            f"{builder.law.error:.1e}"
        )
    return builder.law


cdef TableBuilder builder_of(Cumulants cgf):
    cdef TableBuilder builder = <TableBuilder>blank(TableBuilder)
    builder.plain, builder.tilted = <Inversion>blank(Inversion), <Inversion>blank(Inversion)
    builder.cgf = builder.plain.cgf = builder.tilted.cgf = cgf
    builder.law = <Law>blank(Law)
    measure_spread(cgf, &builder.span)
    return builder


cdef int refuse_as_rough() except -1 with gil:
    raise AccuracyError("the distribution function is too rough to tabulate")


@cython.no_gc
cdef class TableBuilder:
    """Fits a law's distribution function with polynomials, cell by cell. A subclass that has
    that function in closed form replaces `sample_transforms` and `sample`."""

    cdef Cumulants cgf
    cdef LawRange span
    cdef Inversion plain, tilted
    cdef Law law
    cdef bint gathers_lower_tail, tilts
    # Whether `sample` has the far upper tail to full relative precision. A cell there may then hold
    # plain probabilities, with its misfit weighed by the price.
    cdef bint weighs_tail
    cdef double lost_mean  # of a capped law
    cdef Py_ssize_t rows, room, fitted

    cdef int sample_transforms(self) except -1 nogil:
        cdef LawRange* span = &self.span
        cdef LawRange weighted
        measure_tails(self.cgf, span)
        measure_decay(self.cgf, span, 0.0)
        if span.weighted_high > PLAIN_UNTIL:
            # Weighted by S, an atom or a tail that is otherwise negligible can hold finer detail.
            weighted = span[0]
            measure_decay(self.cgf, &weighted, 1.0)
            if weighted.bandwidth > 4.0 * span.bandwidth:
                span.bandwidth, span.peak = weighted.bandwidth, weighted.peak
        while not self.invert():
            span.low, span.high = 2.0 * span.low, 2.0 * span.high
            span.weighted_high *= 2.0
        return 0

    cdef int build(self) except -1 nogil:
        cdef LawRange* span = &self.span
        cdef double[2] y, below, above, density
        self.sample_transforms()
        self.law.deviation = span.deviation
        # A normal law has a bandwidth of about 8 over its deviation.
        self.law.width = fmin(8.0 / span.bandwidth, 2.0 * span.deviation)
        self.fill_table()
        if self.law.is_capped:
            self.lost_mean = fmax(1.0 - mean_of(self.law), 0.0)
            self.fill_table()
        y[0], y[1] = -8.0 * BLUR, 8.0 * BLUR
        self.law.evaluate(2, y, below, above, density)
        self.law.atom = below[1] - below[0]
        if self.tilts:  # so wide a law magnifies rounding in the kernel itself
            self.law.error += fabs(mean_of(self.law) - 1.0)
        if self.gathers_lower_tail:
            y[0] = -GATHER_FROM - self.law.centre
            self.law.evaluate(1, y, &self.law.mass_near_zero, above, density)
        return 0

    cdef int fill_table(self) except -1 nogil:
        self.reserve(1)
        memset(self.law.rows, 0, ORDER * sizeof(double))
        self.rows, self.law.tilted_row = 1, 0
        self.fill_side(0, self.law.centre - self.span.low)
        self.fill_side(1, self.span.weighted_high - self.law.centre)
        return self.list_edges()

    cdef bint invert(self) except -1 nogil:
        """Sample the law's Fourier transforms. Return false if they show mass outside the range."""
        cdef LawRange* span = &self.span
        cdef double high = fmax(span.high, fmin(span.weighted_high, PLAIN_UNTIL))
        cdef double period, origin
        cdef double slack = 0.0  # below a tilt of 1
        if self.law.is_capped or not span.weighted_high < LOG_LIMIT:
            # From a deviation of 8 on, most of the mean would lie beyond the cap.
            if span.deviation > 8.0 or span.high > LOG_LIMIT:
                refuse_as_heavy()
            self.law.is_capped, span.weighted_high, slack = True, GATHER_UNTIL, SLIGHT_TILT
        self.gathers_lower_tail = span.low < -LOG_LIMIT
        self.tilts = span.weighted_high > PLAIN_UNTIL
        # From a deviation of 8 on, the median itself would be among the mass that is gathered.
        if self.gathers_lower_tail and span.deviation > 8.0:
            with gil:
                raise AccuracyError("the lower tail is too heavy at this expiry: prices underflow")
        if self.gathers_lower_tail:
            span.low = -GATHER_UNTIL
        # The tilted function must fall by exp(-36), to rounding, before it wraps round.
        period = high - span.low + (36.0 / SLIGHT_TILT if self.gathers_lower_tail else 0.0)
        origin = span.body
        if needs_bands(span, period, self.cgf.oscillation_end):
            origin = span.peak
        self.law.origin = clip(
            origin, span.correction + 0.99 * span.low, span.correction + 0.99 * high
        )
        self.law.centre = self.law.origin - span.correction
        self.plain.build(
            span, self.law.origin, SLIGHT_TILT if self.gathers_lower_tail else 0.0, period, 0.0
        )
        if self.tilts:
            period = span.weighted_high - fmax(span.low, -37.0) + (36.0 / slack if slack else 0.0)
            self.tilted.build(
                span, self.law.origin, 1.0 - slack, period, TILTED_FROM - self.law.centre
            )
        return (
            self.is_negligible(0, False, span.low)
            and self.is_negligible(1, self.tilts, span.weighted_high)
        )

    cdef bint is_negligible(self, int side, bint tilted, double x) noexcept nogil:
        cdef double[ORDER] y, values
        cdef Py_ssize_t j
        for j in range(ORDER):
            y[j] = x - self.law.centre
        self.sample(side, tilted, y, values)
        if not fabs(values[0]) < 1e-13 + 8.0 * (self.tilted.noise if tilted else self.plain.noise):
            return False
        self.law.error = fmax(self.law.error, fabs(values[0]))
        return True

    cdef void sample(self, int side, bint tilted, const double* y, double* values) noexcept nogil:
        """Write the tail probability at ORDER points on one side of the centre; if `tilted`,
        times S / F."""
        cdef double x, centre = self.law.centre
        cdef Py_ssize_t j
        if tilted:
            self.tilted.tilted_survival(y, values)
            for j in range(ORDER if self.law.is_capped else 0):
                x = y[j] + centre
                values[j] *= exp(SLIGHT_TILT * x) * kept_share(x)
                # A tiny mass, at a normal log-price in the middle of that span, has the lost mean.
                x -= 0.5 * (GATHER_FROM + GATHER_UNTIL)
                values[j] += self.lost_mean * exp(x - 0.5) * normal_cdf(-x)
            return
        self.plain.tilted_survival(y, values)
        if self.gathers_lower_tail:
            for j in range(ORDER):
                x = y[j] + centre
                values[j] = 1.0 - (1.0 - values[j] * exp(-SLIGHT_TILT * x)) * kept_share(-x)
        if side == 0:
            for j in range(ORDER):
                values[j] = 1.0 - values[j]

    cdef int reserve(self, Py_ssize_t rows) except -1 nogil:
        cdef void* larger
        if rows > MAX_CELLS:
            refuse_as_rough()
        if rows > self.room:
            self.room = 2 * rows + 30
            larger = allocate(self.room * ORDER * sizeof(double) + CACHE_LINE)
            if self.rows:
                memcpy(on_cache_line(larger), self.law.rows, self.rows * ORDER * sizeof(double))
            free(self.law.memory)
            self.law.memory, self.law.rows = larger, <double*>on_cache_line(larger)
        return 0

    cdef int fill_side(self, int side, double extent) except -1 nogil:
        """Tabulate one side of the law, outwards from its centre. Each octave, which is twice as
        long as the last, gets as many cells as its polynomials need."""
        cdef Octave* table = self.law.octaves[side]
        cdef Py_ssize_t k = 0, octaves, cells = 1
        cdef double length = 1.0, excess
        cdef bint spent = False
        octaves = <Py_ssize_t>clip(
            log(1.0 + extent / self.law.width) / log(2.0) + 0.75, 1.0, MAX_OCTAVES - 1
        )
        self.law.first_octave[side] = extent / ((1ULL << octaves) - 1)
        while k < octaves and not spent:
            while True:
                excess = self.fill_octave(side, length, cells, &spent)
                if excess <= 1.0:
                    break
                # The misfit is a term of degree 14 or so, and falls as that power of the width.
                cells = <Py_ssize_t>ceil(cells * fmin(4.0, 1.1 * exp(log(excess) / 13.0)))
            table[k] = Octave(cells, self.rows)
            self.rows += cells
            k += 1
            length *= 2.0
            if excess < 0.25 and cells > 2:  # try fewer, so that one rough octave is forgotten
                cells -= cells // 3
        self.law.octave_count[side], table[k] = k, Octave(1.0, 0.0)
        return 0

    cdef double fill_octave(
        self, int side, double length, Py_ssize_t cells, bint* spent
    ) except -1 nogil:
        """Fit a polynomial to the law on each cell of one octave. Return their worst misfit, as
        a multiple of what is allowed."""
        cdef double[ORDER] y, values
        cdef double unit = self.law.first_octave[side] * (1.0 if side else -1.0)
        cdef double start, end, misfit, noise, excess = 0.0, error = self.law.error
        cdef Py_ssize_t cell, j, tilted_row = self.law.tilted_row
        cdef bint tilted
        self.reserve(self.rows + cells)
        memset(self.law.rows + ORDER * self.rows, 0, cells * ORDER * sizeof(double))
        spent[0] = False
        for cell in range(cells):
            start = unit * (length - 1.0 + length * cell / cells)
            end = unit * (length - 1.0 + length * (cell + 1) / cells)
            tilted = side == 1 and self.tilts and end + self.law.centre > PLAIN_UNTIL
            if tilted and start + self.law.centre < TILTED_FROM:
                return 1e3  # the cell is too wide for either transform to serve all of it
            for j in range(ORDER):
                y[j] = start + 0.5 * (end - start) * (1.0 + chebyshev.node[j])
            self.sample(side, tilted, y, values)
            misfit = fit_polynomial(values, self.law.rows + ORDER * (self.rows + cell))
            if self.weighs_tail and side == 1:
                misfit *= exp(fmax(end + self.law.centre - PLAIN_UNTIL, 0.0))
            noise = self.tilted.noise if tilted else self.plain.noise
            if self.gathers_lower_tail and not tilted:
                noise *= 2.0 * exp(-SLIGHT_TILT * fmax(fmin(start, end) + self.law.centre, -45.0))
            if self.law.is_capped and tilted:
                noise *= 2.0 * exp(SLIGHT_TILT * fmin(end + self.law.centre, 45.0))
            excess = fmax(misfit / fmax(CELL_TOLERANCE, 4.0 * noise), excess)
            if not excess <= 1.0:
                return fmin(1e30, excess)
            error = fmax(error, noise + 0.25 * misfit)
            if tilted and tilted_row == 0:
                tilted_row = self.rows + cell
            self.count_work()
            # Weighted by S, an upper tail can come back after falling to nothing.
            if values[ORDER - 1] < ROUNDED_TO_ZERO and not (
                side == 1 and (self.tilts or self.weighs_tail)
            ):
                spent[0] = True
                break
        self.law.error, self.law.tilted_row = error, tilted_row
        return excess

    cdef int count_work(self) except -1 nogil:
        self.fitted += 1
        if self.fitted % 256 == 0:
            check_signals()
        if self.fitted * <double>(self.plain.frequencies + self.tilted.frequencies) > MAX_WORK:
            refuse_as_rough()
        return 0

    cdef int list_edges(self) except -1 nogil:
        """List the ends of the cells in ascending order, with the probabilities there."""
        cdef Edge* edges = <Edge*>allocate(self.rows * sizeof(Edge))
        cdef const Octave* table
        cdef Py_ssize_t side, k, cell, i, middle = <Py_ssize_t>self.law.octaves[1][0].first - 1
        cdef double length
        free(self.law.edges)
        self.law.edges, self.law.edge_count = edges, self.rows
        edges[middle].y = 0.0
        for side in range(2):
            table, length, i = self.law.octaves[side], 1.0, middle
            for k in range(self.law.octave_count[side]):
                for cell in range(1, <Py_ssize_t>table[k].cells + 1):
                    i += 2 * side - 1
                    edges[i].y = (2 * side - 1) * self.law.first_octave[side] * (
                        length - 1.0 + length * cell / table[k].cells
                    )
                length *= 2.0
        self.evaluate_edges()
        self.law.far_peak_count = 0
        add_far_peaks(self.law, edges, 1)
        add_far_peaks(self.law, edges + self.rows - 1, -1)
        return 0

    cdef void evaluate_edges(self) noexcept nogil:
        cdef Edge* edges = self.law.edges
        cdef double[BLOCK] y, below, above, density
        cdef double fall
        cdef Py_ssize_t i, k
        for i in range(self.rows):
            if i % BLOCK == 0:
                for k in range(min(BLOCK, self.rows - i)):
                    y[k] = edges[i + k].y
                self.law.evaluate(min(BLOCK, self.rows - i), y, below, above, density)
            edges[i].below, edges[i].above = below[i % BLOCK], above[i % BLOCK]
            if i:  # only a function that is no characteristic function has a negative density
                fall = -1e-3 * density[i % BLOCK] * fmin(
                    edges[i].y - edges[i - 1].y, INFINITY if self.law.linear else 1.0
                )
                fall = fmax(fall, edges[i - 1].below - edges[i].below)
                self.law.error = fmax(self.law.error, fall)
