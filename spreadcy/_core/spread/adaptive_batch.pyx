# The default method, over the rows of one call.

cdef enum:
    NODES_PER_SIGNAL_CHECK = 1 << 21  # some 50 ms
    # Runs wait until there are so many, and are then priced without the GIL. To take it back for
    # each short run would leave a second thread with nothing to gain.
    QUEUED_RUNS = 64


# Some sorted rows that share their laws and one part of their copula.
cdef struct RowRun:
    void* joints[2]  # with leg 1 as the inner leg, and with leg 2; NULL if no row needs it
    double weight
    Py_ssize_t first
    Py_ssize_t last


cdef size_t SCRATCH_BYTES = max(sizeof(LognormalBlock), sizeof(Panels))
# The last call's scratch memory, kept for the next. It changes hands only under the GIL.
cdef void* spare_memory = NULL


@cython.no_gc
cdef class AdaptiveBatch(Batch):
    cdef Request request
    cdef bint is_american
    cdef void* memory
    cdef void* scratch  # the same, from the start of a cache line
    cdef Py_ssize_t nodes_unchecked
    cdef RowRun* queue  # NULL where each run is priced at once
    cdef int queued
    cdef list queued_joints

    def __dealloc__(self):
        global spare_memory
        free(self.queue)
        if self.memory != NULL:
            free(spare_memory)
            spare_memory = self.memory

    cdef int ask(self, payoff, double tol) except -1:
        global spare_memory
        is_digital, cash, asset1, asset2, self.is_american, _ = payoff
        self.request.payoff = Payoff(is_digital, cash, asset1, asset2)
        self.request.tol = tol
        if self.output_count > DELTA1:
            self.request.term_count = GAMMA_TERMS
        else:
            self.request.term_count = DIGITAL_TERMS if is_digital else PRICE_TERMS
        self.memory, spare_memory = spare_memory, NULL
        if self.memory == NULL:
            self.memory = allocate(SCRATCH_BYTES + CACHE_LINE)
        self.scratch = on_cache_line(self.memory)
        return 0

    cdef int add_row(
        self, JointLaw joint, const Row* row, Py_ssize_t i, double weight
    ) except -1 nogil:
        cdef Result result
        cdef Status status = price_row(joint, row, &self.request, self.scratch, &result)
        cdef double strike
        cdef int k
        if status != MET:
            with gil:
                strike = value_at(&self.rows.columns[STRIKE], i)
                return self.fail(i, refusal(status, strike, self.request.tol, result.error))
        for k in range(self.output_count):
            self.out[k * self.size + i] += weight * result.output[k]
        return self.count_nodes(result.node_count)

    cdef inline int count_nodes(self, Py_ssize_t count) except -1 nogil:
        self.nodes_unchecked += count + 8  # a row with no nodes takes time too
        if self.nodes_unchecked > NODES_PER_SIGNAL_CHECK:
            self.nodes_unchecked = 0
            check_signals()
        return 0

    cdef int price_part(
        self, Law law1, Law law2, CopulaKernel copula, double weight, Py_ssize_t first,
        Py_ssize_t last,
    ) except -1:
        cdef RowRun run = RowRun([NULL, NULL], weight, first, last)
        cdef list owners = [] if self.queue == NULL else self.queued_joints
        cdef JointLaw joint
        cdef Row row
        cdef Py_ssize_t k
        for k in range(first, last):
            self.read(self.index(k), &row)
            if run.joints[is_mirrored(&row)] == NULL:
                joint = self.joint_law(law1, law2, copula, &row, last - first)
                joint = cached_or_prepared(joint) if self.queue == NULL else joint
                run.joints[joint.variable] = <void*>joint
                owners.append(joint)
                if run.joints[1 - joint.variable] != NULL:
                    break
        if self.queue == NULL:
            with nogil:
                return self.price_rows(&run)
        self.queue[self.queued] = run
        self.queued += 1
        return self.empty_queue() if self.queued == QUEUED_RUNS else 0

    cdef int price_rows(self, const RowRun* run) except -1 nogil:
        cdef Row row
        cdef Py_ssize_t k
        for k in range(run.first, run.last):
            self.read(self.index(k), &row)
            self.add_row(<JointLaw>run.joints[is_mirrored(&row)], &row, self.index(k), run.weight)
        return 0

    cdef int empty_queue(self) except -1:
        cdef RowRun* run
        cdef int k, side
        with nogil:
            for k in range(self.queued):
                run = &self.queue[k]
                for side in range(2):
                    if run.joints[side] != NULL:
                        prepare(<JointLaw>run.joints[side])
                self.price_rows(run)
                for side in range(2):  # so that the next run's tables take the same, warm memory
                    if run.joints[side] != NULL:
                        free((<JointLaw>run.joints[side]).tables)
                        (<JointLaw>run.joints[side]).tables = NULL
        self.queued, self.queued_joints = 0, []
        return 0

    cdef JointLaw joint_law(
        self, Law law1, Law law2, CopulaKernel copula, const Row* row, Py_ssize_t row_count
    ):
        cdef double tol = tol_by_size(row, self.request.tol)
        # A loose tolerance still gets most of the tails, or an estimate would see their ends.
        cdef double tail = TAIL_SHARE * fmin(tol, LOOSEST)
        # Under strong dependence, a density can be large where there is next to no mass.
        if self.request.term_count == GAMMA_TERMS:
            tail = fmin(tail, fmax(TAIL_SHARE * tol / copula.ridge_height, PROBABILITY_NOISE))
        return joined(law1, law2, copula, is_mirrored(row), tol, tail, row_count)

    cdef object results(self):
        """Turn European prices and their errors into American ones, if those were asked for.
        Python does the same for the Greeks."""
        cdef American american
        cdef Row row
        cdef Py_ssize_t i
        if self.is_american:
            with nogil:
                for i in range(self.size):
                    self.read(i, &row)
                    american = american_of(
                        self.out[i], row.sign * forward_intrinsic(&row), row.discount
                    )
                    self.out[i] = american.price
                    if self.output_count > ERROR:
                        self.out[self.size + i] *= american.gain
                    self.count_nodes(EXERCISE_NODES)
        return Batch.results(self)

    cdef int price_lognormal(self, CopulaPart gaussian) except -1:
        """Price the rows of lognormal legs under one Gaussian copula."""
        cdef Py_ssize_t first = 0, i
        cdef int k
        if self.size == 1:  # it would take longer to release the GIL
            self.price_block(gaussian, 0, 1)
        else:
            with nogil:
                while first < self.size:
                    self.price_block(gaussian, first, min(TRADES_AT_ONCE, self.size - first))
                    first += TRADES_AT_ONCE
                    if first % (512 * TRADES_AT_ONCE) == 0:
                        check_signals()
        for i in range(self.size):
            if self.out[i] != self.out[i]:
                for k in range(self.output_count):
                    self.out[k * self.size + i] = 0.0
                self.price_run(i, i + 1)
        return 0

    cdef void price_block(self, CopulaPart gaussian, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        cdef LognormalBlock* block = <LognormalBlock*>self.scratch
        cdef Py_ssize_t i
        cdef int k
        for k in range(ROW_COLUMNS):
            copy_column(&self.rows.columns[k], first, n, block.numbers[k])
        copy_column(self.leg1.shifts(), first, n, block.numbers[SHIFT1])
        copy_column(self.leg2.shifts(), first, n, block.numbers[SHIFT2])
        copy_column(self.leg1.values.columns, first, n, block.numbers[VOL1])
        copy_column(self.leg2.values.columns, first, n, block.numbers[VOL2])
        copy_column(gaussian.values.columns, first, n, block.numbers[CORRELATION])
        price_lognormal_block(block, n, &self.request, self.output_count)
        for k in range(self.output_count):
            for i in range(n):
                self.out[k * self.size + first + i] = 0.0 + block.output[k][i]  # never -0.0


cdef object refusal(Status status, double strike, double tol, double error):
    if status == CAPPED:
        return AccuracyError(HEAVY_TAIL)
    cause = (
        "the legs' values leave the range of floating point" if status == OVERFLOWED
        else f"the error stays at {error:.1e} of scale, because the result turns on "
        "detail finer than rounding (a spread with almost no variance, or mass at the strike)"
    )
    return AccuracyError(f"tol = {tol:g} cannot be met at strike {strike:g}: {cause}")


cpdef object price_adaptively(
    Leg leg1, Leg leg2, list parts, Rows rows, double tol, int output_count, dict faults=None
):
    """Price rows to a tolerance. The result has the first `output_count` of: the price, its error,
    two deltas and three gammas.

    If the dict `faults` is given, a row that cannot be priced is NaN, and its exception is stored
    in that dict under the row's number.
    """
    cdef AdaptiveBatch batch = <AdaptiveBatch>blank(AdaptiveBatch)
    if leg1.is_stack or leg2.is_stack:
        prepare_surfaces((leg1, leg2))
    leg1 = leg1.at_times(&rows.columns[TIME1], rows.shape)
    leg2 = leg2.at_times(&rows.columns[TIME2], rows.shape)
    batch.faults = faults
    batch.begin(leg1, leg2, parts, rows, output_count)
    batch.ask(rows.payoff, tol)
    cdef CopulaPart part
    if leg1.lognormal and leg2.lognormal and len(parts) == 1:
        part, = batch.parts
        if part.is_gaussian and (not batch.request.payoff.is_digital or output_count <= DELTA1):
            batch.price_lognormal(part)
            return batch.results()
    if leg1.is_stack or leg2.is_stack:
        batch.queue, batch.queued_joints = <RowRun*>allocate(QUEUED_RUNS * sizeof(RowRun)), []
    batch.price_by_model()
    if batch.queued:
        batch.empty_queue()
    return batch.results()


def price_plainly(tuple model, NumberTable contract, payoff, NumberTable market, double tol):
    """Resolve and price an option in one call, for a model that has no arrays.

    Return None if the input may need an error or a warning. The caller then takes the slower route
    through Python, which makes every check.
    """
    if market is None or contract.shape is None or market.arrays is not None:
        return None
    cdef Rows rows = resolve(contract, payoff, market, contract.shape)
    cdef Leg leg1, leg2
    leg1, leg2, parts = model
    if not rows.suit(leg1, leg2):
        return None
    if payoff[4] and (market.width > YIELD1 or not column_within(
        &rows.columns[DISCOUNT], rows.size, exp(-MOST_MEASURED_RHO), INFINITY
    )):
        return None
    return price_adaptively(leg1, leg2, parts, rows, tol, 1)
