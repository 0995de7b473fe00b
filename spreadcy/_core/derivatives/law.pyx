# How a law moves with its parameters: dF/dp at a fixed price, for several parameters at once.
#
# A parameter acts in two ways. It may carry each outcome along, as a normal law's deviation, a
# shift and a stretch do; then dF/dp is minus the density times that velocity. And it may change the
# cumulant function. Then dF/dp is the Gil-Pelaez integral of the law's own terms, each times the
# derivative of that function. This is a difference, so a new model needs no derivative code. A
# surface has no transform, so its kernels are moved instead.
#
# The tables have the cells of the law's own. But one quote among many moves the law in ripples as
# narrow as its kernels, which the law itself does not show. Each cell is then cut into *parts*.
#
# Each derivative is per unit of the parameter's typical size. One that fails a check is marked
# unsound, and Python then takes differences of whole prices.

cdef enum:
    FEW_CELLS = 64  # their sines and cosines then stay in the processor's cache
    MOST_PARTS = 256  # of one cell. It only bounds the memory: the checks still apply.

cdef double DERIVATIVE_TOLERANCE = 3e-9  # for each check, as a share of the forward
cdef double DERIVATIVE_TAIL = 1e-13  # the mass that their integrals leave out at each end
# The same where the cells are cut. A quote among many can then move a tail by a million times its
# mass, for each unit of the quote's size.
cdef double DEEP_TAIL = 1e-16
# The longest part, in widths of its kernels. Their weights' derivatives can be in the thousands,
# so each kernel's polynomial must be right to rounding.
cdef double PART_WIDTHS = 1.5


cdef inline double lane_cubic(double t, const double* first, int stride) noexcept nogil:
    return poly3(t, first[0], first[stride], first[2 * stride], first[3 * stride])


cdef inline void look_up_lanes(
    Py_ssize_t n, const double* rows, const int* row_index, const double* place, int stride,
    double* columns,
) noexcept nogil:
    cdef double[LANES] found  # which the compiler knows to lie apart from the table
    cdef const double* row
    cdef double t, fourth
    cdef Py_ssize_t i, lane
    for i in range(n):
        row, t = rows + ORDER * stride * row_index[i], place[i]
        fourth = (t * t) * (t * t)
        for lane in range(stride):
            found[lane] = poly3(
                fourth, lane_cubic(t, row + lane, stride),
                lane_cubic(t, row + 4 * stride + lane, stride),
                lane_cubic(t, row + 8 * stride + lane, stride),
                lane_cubic(t, row + 12 * stride + lane, stride),
            )
        memcpy(columns + i * LANES, found, stride * sizeof(double))


@cython.no_gc
@cython.final
cdef class LawDerivatives(Kept):
    """The derivatives of one law's distribution function, with a *lane* for each variable.
    `differentiate_law` makes one."""

    cdef Law law
    cdef int count
    cdef bint[LANES] sound  # whether each lane has passed its checks
    cdef double[LANES] sizes  # the derivatives are per unit of these
    # The velocity of an outcome is (S / F - 1) times (`shifting` times the leg's weight, plus
    # `scaling` times its mean), plus the derivative of its value by y times (`drifting` +
    # `stretching` y).
    cdef double[LANES] shifting, scaling, drifting, stretching
    # The rest of dF/dp is `gain` times one `column` of a table.
    cdef double[LANES] gain
    cdef int[LANES] column
    cdef double* rows  # as the law's own, with `stride` columns for each coefficient; or NULL
    cdef int stride
    cdef int* parts  # if the cells are cut, each one's first row and then the end; or NULL
    cdef bytes first_parts  # which holds those
    cdef LawDerivatives lender  # whose table this is, if it is that of a quoted expiry
    cdef Turns* turns  # at each cell, if the law has one band and few cells; or NULL
    cdef void* memory
    cdef TableBuilder builder
    cdef InversionDerivative plain, tilted

    def __dealloc__(self):
        free(self.memory)

    cdef int add(self, int lane, Leg leg, double expiry, Bump bump) except -1:
        """Find the law's derivative by one variable of the leg, and store it in a lane."""
        cdef Stencil stencil = stencil_per_size(bump.room)
        self.sizes[lane] = bump.room[0]
        if bump.kind == BY_STRETCH:
            self.stretch(lane, expiry)
        elif bump.kind == BY_SCALE:
            self.scaling[lane] = 1.0
        else:
            self.compare(
                lane, stencil, leg, expiry,
                leg.moved(bump, stencil.move1), expiry + bump.moves_time * stencil.move1,
                leg.moved(bump, stencil.move2), expiry + bump.moves_time * stencil.move2,
            )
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
        """Find the law's derivative by one variable, as a difference of the leg and its two
        moved copies, `first` and `second`. Store it in `lane`."""
        self.shifting[lane] = difference(stencil, leg.shift(), first.shift(), second.shift())
        if leg.is_surface:  # its own variables are for `SurfaceDerivatives`
            pass
        elif leg.linear or leg.lognormal:
            self.widen(lane, difference(
                stencil, leg.deviation(expiry, 0), first.deviation(expiry1, 0),
                second.deviation(expiry2, 0),
            ))
        elif expiry1 != expiry or first.parameters(0) != leg.parameters(0):
            self.sound[lane] = not self.law.normal and not self.law.is_capped and self.tabulate(
                lane, stencil, leg.cumulants(expiry), first.cumulants(expiry1),
                second.cumulants(expiry2),
            )
        return 0

    cdef void widen(self, int lane, double rate) noexcept:
        """Store the derivative of a normal law by a variable that makes its deviation grow at
        this rate."""
        self.stretching[lane] = rate / self.law.deviation
        self.drifting[lane] = 0.0 if self.law.linear else -rate * self.law.deviation

    cdef bint tabulate(
        self, int lane, Stencil stencil, Cumulants cgf, Cumulants first, Cumulants second
    ) except -1:
        cdef bint is_sound
        if self.builder is None:
            self.builder = builder_of(cgf)
            self.builder.sample_transforms()
            self.make_room(
                self.count, self.builder.plain.size == 1 and self.law.edge_count <= FEW_CELLS
            )
            self.plain = <InversionDerivative>blank(InversionDerivative)
            self.tilted = <InversionDerivative>blank(InversionDerivative)
            self.plain.take_over(self.builder.plain)
            self.tilted.take_over(self.builder.tilted)
        self.gain[lane], self.column[lane] = 1.0, lane
        with nogil:
            is_sound = (
                self.plain.differentiate(stencil, first, second)
                and self.tilted.differentiate(stencil, first, second)
                and self.fit_cells(lane) <= DERIVATIVE_TOLERANCE
            )
        return is_sound

    cdef int tabulate_mixture(self, MixtureDerivatives mixture) except -1:
        """Tabulate the distribution function's derivatives by all the variables of a mixture of
        normal kernels, with a column for each, and check them."""
        cdef bint[LANES] sound = self.sound
        cdef double[LANES] gain = self.gain
        cdef int lane
        self.fit_mixture(mixture)
        for lane in range(self.count):
            if sound[lane] and not self.sound[lane]:
                self.sound, self.gain = sound, gain
                self.cut_cells(mixture)
                return self.fit_mixture(mixture)
        return 0

    cdef int cut_cells(self, MixtureDerivatives mixture) except -1:
        """Give up the table, and cut each cell into parts that resolve the kernels there."""
        cdef double[ORDER] y
        cdef double length, low
        cdef Py_ssize_t row, count = self.law.edge_count
        self.size -= self.row_bytes()
        free(self.memory)
        self.memory = self.rows = NULL
        self.first_parts = PyBytes_FromStringAndSize(NULL, (count + 1) * sizeof(int))
        cdef int* first = <int*>PyBytes_AsString(self.first_parts)
        first[0], first[1], self.parts = 0, 1, first
        for row in range(1, count):
            length = self.cell_nodes(row, y)
            low = fmin(y[0], y[ORDER - 1]) + self.law.centre
            first[row + 1] = first[row] + <int>clip(
                ceil(length / (PART_WIDTHS * mixture.least_width(low, low + length))), 1, MOST_PARTS
            )
        return 0

    cdef inline int first_part(self, Py_ssize_t row) noexcept nogil:
        """The row of `rows` at which a cell of the law's table begins."""
        return row if self.parts == NULL else self.parts[row]

    cdef inline int part_count(self, Py_ssize_t row) noexcept nogil:
        return self.first_part(row + 1) - self.first_part(row)

    cdef inline double tail(self) noexcept nogil:
        """The mass that an integral of these derivatives may leave out at each end."""
        return DERIVATIVE_TAIL if self.parts == NULL else DEEP_TAIL

    cdef inline size_t row_bytes(self) noexcept:
        return self.first_part(self.law.edge_count) * ORDER * self.stride * sizeof(double)

    cdef int fit_mixture(self, MixtureDerivatives mixture) except -1:
        cdef double[ORDER] y, x
        cdef double[LANES * ORDER] values
        cdef double[LANES] cost
        cdef double length
        cdef Py_ssize_t row, part, j
        self.make_room(mixture.lanes, False)
        memset(cost, 0, sizeof(cost))
        with nogil:
            for row in range(1, self.law.edge_count):
                for part in range(self.part_count(row)):
                    length = self.cell_nodes(row, y, part, self.part_count(row))
                    for j in range(ORDER):
                        x[j] = y[j] + self.law.centre
                    mixture.sample(x, y[0] > 0.0, 0 < self.law.tilted_row <= row, values)
                    for j in range(mixture.lanes):
                        cost[j] += self.fit_cell(j, row, part, length, y, values + j * ORDER)
        for j in range(self.count):
            self.sound[j] &= not self.gain[j] or cost[self.column[j]] <= DERIVATIVE_TOLERANCE
        self.check()
        return 0

    cdef double fit_cell(
        self, int column, Py_ssize_t row, Py_ssize_t part, double length, const double* y,
        const double* values,
    ) noexcept nogil:
        """Fit a polynomial to a derivative of P(Y > y) on one part of a cell of the law's table.
        Return the error that its misfit could cause in a price."""
        cdef double[ORDER] powers
        cdef double misfit = fit_polynomial(values, powers)
        cdef Py_ssize_t j, place = self.first_part(row) + part
        for j in range(ORDER):
            self.rows[(place * ORDER + j) * self.stride + column] = -powers[j]
        if 0 < self.law.tilted_row <= row:
            return misfit * length
        return misfit * length * self.worth(fmax(y[0], y[ORDER - 1]))

    cdef inline double worth(self, double y) noexcept nogil:
        """What a unit of y is worth in price, as a share of the forward or, for a linear law, of
        its deviation."""
        return 1.0 / self.law.deviation if self.law.linear else exp(y + self.law.centre)

    cdef int make_room(self, int columns, bint keeps_turns) except -1:
        cdef double[ORDER] y
        cdef Py_ssize_t row, count = self.law.edge_count
        self.stride = whole_vectors(columns, 4)
        cdef size_t size = self.row_bytes()
        self.size += size
        self.memory = allocate(CACHE_LINE + size + keeps_turns * count * sizeof(Turns))
        self.rows = <double*>on_cache_line(self.memory)
        memset(self.rows, 0, size)
        if keeps_turns:
            self.turns = <Turns*>(<char*>self.rows + size)
            for row in range(1, count):
                self.cell_nodes(row, y)
                fill_turns(&self.builder.plain.bands[0], y, &self.turns[row])
        return 0

    cdef double cell_nodes(
        self, Py_ssize_t row, double* y, Py_ssize_t part=0, Py_ssize_t parts=1
    ) noexcept nogil:
        """Write the Chebyshev points of one cell of the table, or of one of its equal parts, in
        order outwards. Return its length."""
        cdef Py_ssize_t j, middle = <Py_ssize_t>self.law.octaves[1][0].first - 1
        cdef double start = self.law.edges[row - 1 if row > middle else middle - row + 1].y
        cdef double end = self.law.edges[row if row > middle else middle - row].y
        cdef double span = (end - start) / parts
        start += part * span
        for j in range(ORDER):
            y[j] = start + 0.5 * span * (1.0 + chebyshev.node[j])
        return fabs(span)

    cdef double fit_cells(self, int lane) noexcept nogil:
        """Tabulate one variable's derivative on the cells of the law's own table. Return the
        error that their misfit could cause in a price."""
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
            cost += self.fit_cell(lane, row, 0, length, y, values)
        return cost

    cdef void check(self) noexcept nogil:
        """Mark as unsound each derivative that does not fit in the range of the law's table.
        Such a derivative is not small at the ends of the range, or it moves the mean. An example
        is the derivative by the intensity of jumps, where that intensity is zero."""
        cdef double[2] y
        cdef double[2 * LANES] ends
        cdef double[LANES] mean
        cdef double reach = self.law.deviation if self.law.linear else fmin(self.law.deviation, 1.0)
        cdef Py_ssize_t i, lane
        self.law.bounds(self.tail(), &y[0], &y[1])
        self.look_up(2, y, ends)
        memset(mean, 0, sizeof(mean))
        for i in range(self.law.edge_count - 1):
            self.add_area(self.law.edges[i].y, self.law.edges[i + 1].y, mean)
        for lane in range(self.count):
            if not self.gain[lane]:
                continue
            i = self.column[lane]
            self.sound[lane] &= self.worth(-self.law.centre) * (
                fabs(mean[i]) + reach * fabs(ends[i])
            ) + reach * fabs(ends[LANES + i]) * self.worth(y[1]) <= DERIVATIVE_TOLERANCE
            self.gain[lane] *= self.sound[lane]  # so that it cannot hold up the others' integral

    cdef void look_up(self, Py_ssize_t n, const double* y, double* columns) noexcept nogil:
        """Write the tabulated derivatives at n <= BLOCK points, with room for LANES values at
        each."""
        cdef double[BLOCK] place, stretch
        cdef int[BLOCK] row_index, part_index
        cdef const int* index = row_index
        cdef double t
        cdef Py_ssize_t i, lane
        cdef int parts, part
        locate(self.law, n, y, row_index, place, stretch)
        if self.parts != NULL:
            index = part_index
            for i in range(n):
                parts = self.part_count(row_index[i])
                t = 0.5 * (place[i] + 1.0) * parts
                part = <int>clip(t, 0.0, parts - 1.0)
                part_index[i], place[i] = self.parts[row_index[i]] + part, 2.0 * (t - part) - 1.0
        if self.stride == 4:  # with a constant stride, the loop over the columns is vector code
            look_up_lanes(n, self.rows, index, place, 4, columns)
        elif self.stride == 8:
            look_up_lanes(n, self.rows, index, place, 8, columns)
        else:
            look_up_lanes(n, self.rows, index, place, LANES, columns)
        for i in range(n if self.law.tilted_row else 0):
            if row_index[i] >= self.law.tilted_row:
                t = exp(-clip(y[i] + self.law.centre, 0.0, 800.0))
                for lane in range(self.stride):
                    columns[i * LANES + lane] *= t

    cdef void add_area(self, double start, double end, double* areas) noexcept nogil:
        """Add each tabulated derivative's integral over the price, between two points of one
        cell."""
        cdef double middle = 0.5 * (start + end), place, stretch, span
        cdef int row, part
        if self.parts == NULL:
            self.add_smooth_area(start, end, areas)
            return
        locate(self.law, 1, &middle, &row, &place, &stretch)
        span = (end - start) / self.part_count(row)
        for part in range(self.part_count(row)):
            self.add_smooth_area(start + part * span, start + (part + 1) * span, areas)

    cdef void add_smooth_area(self, double start, double end, double* areas) noexcept nogil:
        """The same, between points that are no further apart than the ends of one part."""
        cdef double[ORDER] y, weight
        cdef double[ORDER * LANES] columns
        cdef Py_ssize_t j, lane, piece = 0
        while area_nodes(self.law, start, end, piece, y, weight):
            self.look_up(ORDER, y, columns)
            for j in range(ORDER):
                for lane in range(self.stride):
                    areas[lane] = fma(weight[j], columns[j * LANES + lane], areas[lane])
            piece += 1


cdef LawDerivatives zero_derivatives(Law law, Py_ssize_t count):
    """An empty table for a law's derivatives by `count` variables."""
    cdef LawDerivatives derivatives = <LawDerivatives>blank(LawDerivatives)
    cdef int lane
    if count > LANES:
        raise ValueError(f"expected at most {LANES} variables for a leg")
    derivatives.law, derivatives.count, derivatives.size = law, count, 1000
    for lane in range(count):
        derivatives.sound[lane] = True
    return derivatives
