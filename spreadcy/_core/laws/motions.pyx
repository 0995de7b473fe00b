# How a law moves with its parameters: dF/dp at a fixed price, for several parameters at once.
#
# A parameter acts in two ways. It may carry each outcome along, as a normal law's deviation, a
# shift and a stretch do; then dF/dp is minus the density times that velocity. And it may change the
# cumulant function. Then dF/dp is the Gil-Pelaez integral of the law's own terms, each times the
# derivative of that function. This is a difference, so a new model needs no derivative code.
#
# Each derivative is per unit of the parameter's typical size. One that fails a check is marked
# unsound, and Python then takes differences of whole prices.

cdef enum:
    FEW_CELLS = 64  # their sines and cosines then stay in the processor's cache

cdef double MOTION_TOLERANCE = 3e-9  # for each check, as a share of the forward
cdef double MOTION_TAIL = 1e-13  # the mass beyond the range that derivatives are integrated over


cdef inline double lane_cubic(double t, const double* first) noexcept nogil:
    return poly3(t, first[0], first[LANES], first[2 * LANES], first[3 * LANES])


@cython.no_gc
@cython.final
cdef class LawMotions:
    """`motions_of` makes one."""

    cdef Law law
    cdef int count
    cdef bint[LANES] sound
    # The velocity of an outcome is (S / F - 1) times (`shifting` times the leg's weight, plus
    # `scaling` times its mean), plus the derivative of its value by y times (`drifting` +
    # `stretching` y).
    cdef double[LANES] shifting, scaling, drifting, stretching
    cdef double* rows  # as the law's own, with LANES numbers for each coefficient; or NULL
    cdef Turns* turns  # at each cell, if the law has one band and few cells; or NULL
    cdef void* memory
    cdef TableBuilder builder
    cdef InversionSlope plain, tilted
    cdef MixtureSlopes mixture  # of a surface

    def __dealloc__(self):
        free(self.memory)

    cdef int add(self, Leg leg, double expiry, cause) except -1:
        """`cause` is as in `pricing/causes.py`."""
        cdef Stencil stencil = stencil_per_size(cause[0])
        cdef int lane = self.count
        cdef double speed = 1.0 if cause.moves_time else 0.0
        mover = cause.mover
        self.count, self.sound[lane] = lane + 1, True
        try:
            if mover == "stretch":
                self.stretch(lane, expiry)
            elif mover == "scale":
                self.scaling[lane] = 1.0
            else:
                self.compare(
                    lane, stencil, leg, expiry,
                    leg.moved(mover, stencil.move1), expiry + speed * stencil.move1,
                    leg.moved(mover, stencil.move2), expiry + speed * stencil.move2,
                )
        except (AccuracyError, InputError, ArithmeticError):  # it has left the model's range
            self.sound[lane] = False
        return 0

    cdef void stretch(self, int lane, double expiry) noexcept:
        cdef double weighted_mean
        if self.law.normal:
            self.widen(lane, sqrt(expiry))
        elif self.law.is_capped:  # that mean would rest on the tail that was replaced
            self.sound[lane] = False
        else:
            self.stretching[lane] = stretch_per_vol(self.law, expiry, &weighted_mean)
            self.drifting[lane] = self.stretching[lane] * (self.law.centre - weighted_mean)

    cdef int compare(
        self, int lane, Stencil stencil, Leg leg, double expiry, Leg first, double expiry1,
        Leg second, double expiry2,
    ) except -1:
        """From the leg here, and at the stencil's two points."""
        self.shifting[lane] = stencil_slope(stencil, leg.shift(), first.shift(), second.shift())
        if leg.source.is_flat if leg.is_surface else leg.linear or leg.lognormal:
            self.widen(lane, stencil_slope(
                stencil, leg.deviation(expiry, 0), first.deviation(expiry1, 0),
                second.deviation(expiry2, 0),
            ))
        elif leg.is_surface:
            self.mixture = self.mixture or MixtureSlopes(leg.law_key(0, expiry)[1])
            ones, twos = first.contents(0, expiry1), second.contents(0, expiry2)
            if not ones == twos == self.mixture.packed:  # else the quote is of another expiry
                self.sound[lane] = not self.law.normal and self.mixture.add(
                    lane, stencil, ones, twos
                )
        elif expiry1 != expiry or first.parameters(0) != leg.parameters(0):
            self.sound[lane] = not self.law.normal and not self.law.is_capped and self.tabulate(
                lane, stencil, leg.cumulants(expiry), first.cumulants(expiry1),
                second.cumulants(expiry2),
            )
        return 0

    cdef void widen(self, int lane, double rate) noexcept:
        """A normal law's deviation grows at this rate."""
        self.stretching[lane] = rate / self.law.deviation
        self.drifting[lane] = 0.0 if self.law.linear else -rate * self.law.deviation

    cdef bint tabulate(
        self, int lane, Stencil stencil, Cumulants cgf, Cumulants first, Cumulants second
    ) except -1:
        cdef bint is_sound
        if self.builder is None:
            self.builder = builder_of(cgf)
            self.builder.sample_transforms()
            self.make_room(self.builder.plain.size == 1 and self.law.edge_count <= FEW_CELLS)
            self.plain = <InversionSlope>blank(InversionSlope)
            self.tilted = <InversionSlope>blank(InversionSlope)
            self.plain.take_over(self.builder.plain)
            self.tilted.take_over(self.builder.tilted)
        with nogil:
            is_sound = (
                self.plain.differentiate(stencil, first, second)
                and self.tilted.differentiate(stencil, first, second)
                and self.fit_cells(lane) <= MOTION_TOLERANCE
            )
        return is_sound

    cdef int tabulate_mixture(self) except -1:
        """A surface's law has no transform, so its kernels are moved instead."""
        cdef double[ORDER] y, x
        cdef double[LANES * ORDER] values
        cdef double[LANES] cost
        cdef double length
        cdef Py_ssize_t row, j
        self.make_room(False)
        memset(cost, 0, sizeof(cost))
        with nogil:
            for row in range(1, self.law.edge_count):
                length = self.cell_nodes(row, y)
                for j in range(ORDER):
                    x[j] = y[j] + self.law.centre
                self.mixture.sample(x, y[0] > 0.0, 0 < self.law.tilted_row <= row, values)
                for j in range(self.mixture.lanes):
                    cost[j] += self.fit_cell(
                        self.mixture.places[j], row, length, y, values + j * ORDER
                    )
        for j in range(self.mixture.lanes):
            self.sound[self.mixture.places[j]] = cost[j] <= MOTION_TOLERANCE
        return 0

    cdef double fit_cell(
        self, int lane, Py_ssize_t row, double length, const double* y, const double* values
    ) noexcept nogil:
        """From the derivatives of P(Y > y). Returns what the misfit could cost a price."""
        cdef double[ORDER] powers
        cdef double misfit = fit_polynomial(values, powers)
        cdef Py_ssize_t j
        for j in range(ORDER):
            self.rows[(row * ORDER + j) * LANES + lane] = -powers[j]
        if 0 < self.law.tilted_row <= row:
            return misfit * length
        return misfit * length * self.worth(fmax(y[0], y[ORDER - 1]))

    cdef inline double worth(self, double y) noexcept nogil:
        """What a unit of y is in price, as a share of the forward; if linear, of the deviation."""
        return 1.0 / self.law.deviation if self.law.linear else exp(y + self.law.centre)

    cdef int make_room(self, bint keeps_turns) except -1:
        cdef double[ORDER] y
        cdef Py_ssize_t row, count = self.law.edge_count
        cdef size_t size = count * ORDER * LANES * sizeof(double)
        self.memory = allocate(CACHE_LINE + size + keeps_turns * count * sizeof(Turns))
        self.rows = <double*>on_cache_line(self.memory)
        memset(self.rows, 0, size)
        if keeps_turns:
            self.turns = <Turns*>(<char*>self.rows + size)
            for row in range(1, count):
                self.cell_nodes(row, y)
                fill_turns(&self.builder.plain.bands[0], y, &self.turns[row])
        return 0

    cdef inline double cell_nodes(self, Py_ssize_t row, double* y) noexcept nogil:
        """The Chebyshev points of one row of the table, outwards; and the cell's length."""
        cdef Py_ssize_t j, middle = <Py_ssize_t>self.law.octaves[1][0].first - 1
        cdef double start = self.law.edges[row - 1 if row > middle else middle - row + 1].y
        cdef double end = self.law.edges[row if row > middle else middle - row].y
        for j in range(ORDER):
            y[j] = start + 0.5 * (end - start) * (1.0 + chebyshev.node[j])
        return fabs(end - start)

    cdef double fit_cells(self, int lane) noexcept nogil:
        """Fill a lane on the law's own cells. Return what their misfit could cost a price."""
        cdef double[ORDER] y, values
        cdef double length, x, cost = 0.0
        cdef Py_ssize_t row, j
        cdef bint tilted
        for row in range(1, self.law.edge_count):
            length, tilted = self.cell_nodes(row, y), 0 < self.law.tilted_row <= row
            if tilted:
                self.builder.tilted.sum_bands(y, values)
            elif self.turns != NULL:
                sum_turned(&self.builder.plain.bands[0], &self.turns[row], values)
            else:
                self.builder.plain.sum_bands(y, values)
            if self.builder.gathers_lower_tail and not tilted:
                for j in range(ORDER):
                    x = y[j] + self.law.centre
                    values[j] *= exp(-SLIGHT_TILT * x) * kept_share(-x)
            cost += self.fit_cell(lane, row, length, y, values)
        return cost

    cdef void check(self) noexcept nogil:
        """A derivative can reach further than the law, as when jumps have no intensity. Then it is
        not small at the ends of the range or, if it has wrapped round, it moves the mean."""
        cdef double[2] y
        cdef double[2 * LANES] ends
        cdef double[LANES] mean
        cdef double reach = self.law.deviation if self.law.linear else fmin(self.law.deviation, 1.0)
        cdef Py_ssize_t i, lane
        self.law.bounds(MOTION_TAIL, &y[0], &y[1])
        self.look_up(2, y, ends)
        memset(mean, 0, sizeof(mean))
        for i in range(self.law.edge_count - 1):
            self.add_area(self.law.edges[i].y, self.law.edges[i + 1].y, mean)
        for lane in range(self.count):
            self.sound[lane] &= self.worth(-self.law.centre) * (
                fabs(mean[lane]) + reach * fabs(ends[lane])
            ) + reach * fabs(ends[LANES + lane]) * self.worth(y[1]) <= MOTION_TOLERANCE
            for i in range(0 if self.sound[lane] else self.law.edge_count * ORDER):
                self.rows[i * LANES + lane] = 0.0

    cdef void look_up(self, Py_ssize_t n, const double* y, double* slopes) noexcept nogil:
        """The tabulated part of dF/dp at n <= BLOCK points, with LANES values for each."""
        cdef double[BLOCK] place, stretch
        cdef double[LANES] found  # which the compiler knows to lie apart from the table
        cdef int[BLOCK] row_index
        cdef const double* row
        cdef double t, fourth
        cdef Py_ssize_t i, lane
        locate(self.law, n, y, row_index, place, stretch)
        for i in range(n):
            row, t = self.rows + ORDER * LANES * row_index[i], place[i]
            fourth = (t * t) * (t * t)
            for lane in range(LANES):
                found[lane] = poly3(
                    fourth, lane_cubic(t, row + lane), lane_cubic(t, row + 4 * LANES + lane),
                    lane_cubic(t, row + 8 * LANES + lane), lane_cubic(t, row + 12 * LANES + lane),
                )
            memcpy(slopes + i * LANES, found, sizeof(found))
        for i in range(n if self.law.tilted_row else 0):
            if row_index[i] >= self.law.tilted_row:
                t = exp(-clip(y[i] + self.law.centre, 0.0, 800.0))
                for lane in range(LANES):
                    slopes[i * LANES + lane] *= t

    cdef void add_area(self, double start, double end, double* areas) noexcept nogil:
        """Add the integral of each lane over S / F, within one cell."""
        cdef double[ORDER] y, weight
        cdef double[ORDER * LANES] slopes
        cdef Py_ssize_t j, lane, piece = 0
        while area_nodes(self.law, start, end, piece, y, weight):
            self.look_up(ORDER, y, slopes)
            for j in range(ORDER):
                for lane in range(LANES):
                    areas[lane] = fma(weight[j], slopes[j * LANES + lane], areas[lane])
            piece += 1


cdef LawMotions motions_of(Leg leg, Law law, double expiry, list causes):
    if len(causes) > LANES:
        raise ValueError(f"expected at most {LANES} causes for a leg")
    cdef LawMotions motions = <LawMotions>blank(LawMotions)
    motions.law = law
    for cause in causes:
        motions.add(leg, expiry, cause)
    if motions.mixture is not None and motions.mixture.lanes:
        motions.tabulate_mixture()
    if motions.rows != NULL:
        motions.check()
    return motions


def vanilla_slopes(Leg leg not None, double expiry, list causes not None, strikes, result):
    """Write each cause's derivatives of options on a forward of 1; NaN if it has no table."""
    cdef Buffer strike = Buffer(strikes)
    cdef Buffer out = Buffer(result, strike.size * len(causes), writable=True)
    cdef Law law = leg.law(expiry)
    cdef LawMotions motions = motions_of(leg, law, expiry, causes)
    cdef double[LANES] size, below, areas  # `below` is over the cells below `edge`
    cdef double y = 0.0
    cdef Py_ssize_t i, lane, edge = 0
    memset(below, 0, sizeof(below))
    for lane in range(motions.count):
        size[lane] = causes[lane][0][0]
    for i in range(strike.size):
        if motions.rows != NULL:
            y = offset_of(law, strike.data[i])
            y = clip(y, law.edges[0].y, law.edges[law.edge_count - 1].y)
            if y < law.edges[edge].y:  # ascending strikes share their cells
                edge = 0
                memset(below, 0, sizeof(below))
            while law.edges[edge + 1].y < y:
                motions.add_area(law.edges[edge].y, law.edges[edge + 1].y, below)
                edge += 1
            memcpy(areas, below, sizeof(below))
            motions.add_area(law.edges[edge].y, y, areas)
        for lane in range(motions.count):
            is_known = motions.rows != NULL and motions.sound[lane] and not motions.shifting[lane]
            out.data[lane * strike.size + i] = areas[lane] / size[lane] if is_known else NAN
