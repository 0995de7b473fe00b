# The rows of one call, taken in runs that share their times and a model, so that each law is
# needed for one run only, and memory does not grow with their number.

cdef object zeros = numpy.zeros


@cython.no_gc
cdef class Batch:
    """The loop over one call's rows, in runs that share a model and its times. Each method of
    pricing supplies `price_part`."""

    cdef Leg leg1, leg2
    cdef list parts  # of the copula
    cdef bint has_arrays  # among the model's parameters
    cdef Rows rows
    cdef Py_ssize_t size
    cdef Buffer order  # of the rows, if they are sorted
    cdef dict faults  # the error of each row that has no result; if it is None, the first is raised
    cdef int output_count
    cdef double* out  # `size` values for each output
    cdef double[MAX_OUTPUTS] scalars  # where they are kept if there is no array
    cdef object array
    cdef Py_buffer view

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef int begin(self, Leg leg1, Leg leg2, list parts, Rows rows, int output_count) except -1:
        self.leg1, self.leg2, self.parts, self.rows = leg1, leg2, parts, rows
        self.size, self.output_count, self.out = rows.size, output_count, self.scalars
        self.has_arrays = leg1.values.arrays is not None or leg2.values.arrays is not None
        for part in parts:
            self.has_arrays |= (<CopulaPart?>part).values.arrays is not None
        if self.has_arrays:
            self.leg1, self.leg2 = leg1.broadcast(rows.shape), leg2.broadcast(rows.shape)
            self.parts = [(<CopulaPart>part).broadcast(rows.shape) for part in parts]
        if rows.shape and output_count:
            self.array = zeros(rows.shape if output_count == 1 else (output_count,) + rows.shape)
            borrow_array(self.array, &self.view, True)
            self.out = <double*>self.view.buf
        return 0

    cdef object results(self):
        """Each output, or the only one: a float, or an array in the shape of the rows."""
        if self.array is not None:
            return self.array
        if self.output_count == 1:
            return self.scalars[0]
        return [value for value in self.scalars[:self.output_count]]

    cdef inline Py_ssize_t index(self, Py_ssize_t k) noexcept nogil:
        return k if self.order is None else <Py_ssize_t>self.order.data[k]

    cdef inline double time(self, int side, Py_ssize_t i) noexcept nogil:
        return value_at(&self.rows.columns[TIME1 + side], i)

    cdef int fail(self, Py_ssize_t i, error) except -1:
        cdef int k
        if self.faults is None:
            raise error
        self.faults.setdefault(i, error)
        for k in range(self.output_count):
            self.out[k * self.size + i] = NAN
        return 0

    cdef inline void read(self, Py_ssize_t i, Row* row) noexcept nogil:
        cdef double[ROW_NUMBERS] numbers
        cdef int k
        for k in range(ROW_COLUMNS):
            numbers[k] = value_at(&self.rows.columns[k], i)
        numbers[SHIFT1] = value_at(self.leg1.shifts(), i)
        numbers[SHIFT2] = value_at(self.leg2.shifts(), i)
        read_row(numbers, 1, self.leg1.linear, self.leg2.linear, row)

    cdef int price_by_model(self, NumberTable codes=None) except -1:
        """Sort the rows by model and time, and price each run. `codes` tell apart any models
        whose compiled numbers are equal."""
        cdef Py_ssize_t k
        cdef list starts
        if self.has_arrays or self.rows.columns[TIME1].step or self.rows.columns[TIME2].step:
            tables = [self.leg1.values, self.leg2.values] + ([] if codes is None else [codes])
            tables += [(<CopulaPart>part).values for part in self.parts]
            tables = [table for table in tables if (<NumberTable>table).arrays is not None]
            keys = [v for t in tables for v in t.values]
            times = [*self.rows.times()]
            # The runs that share a law are then near each other.
            keys = keys + times if self.leg1.is_stack else times + keys
            order = numpy.lexsort([key.ravel() for key in keys[::-1] if not isinstance(key, float)])
            self.order = Buffer(order.astype(float))
            starts = [0]
            for k in range(1, self.size):
                if self.models_differ(tables, self.index(k - 1), self.index(k)):
                    if len(starts) == JOBS_AT_ONCE:
                        self.price_runs(starts, k)
                        starts = []
                    starts.append(k)
            return self.price_runs(starts, self.size) if self.size else 0
        return self.price_run(0, self.size) if self.size else 0

    cdef int price_runs(self, list starts, Py_ssize_t end) except -1:
        """Price the runs that start at these sorted rows. If the legs are stacks, their smiles'
        laws are first built together, which lets another thread work meanwhile."""
        cdef dict jobs = {}
        cdef Py_ssize_t i
        if self.leg1.is_stack or self.leg2.is_stack:
            try:
                for first in starts:
                    i = self.index(first)
                    self.leg1.list_law_jobs(i, self.time(0, i), jobs)
                    self.leg2.list_law_jobs(i, self.time(1, i), jobs)
            except InputError:  # a smile cannot be fitted, which its own rows will report
                pass
            keep_laws(jobs)
        for first, last in zip(starts, starts[1:] + [end]):
            self.price_run(first, last)
        return 0

    cdef bint models_differ(self, list tables, Py_ssize_t i, Py_ssize_t j) except -1:
        cdef Py_ssize_t k
        for k in range(len(tables)):
            if (<NumberTable>tables[k]).rows_differ(i, j):
                return True
        return self.time(0, i) != self.time(0, j) or self.time(1, i) != self.time(1, j)

    cdef int price_run(self, Py_ssize_t first, Py_ssize_t last) except -1:
        """Price a run of rows that share their laws. Every output is linear in the copula, so a
        mixture is a sum over its parts."""
        cdef Py_ssize_t i = self.index(first), k
        cdef Law law1, law2
        cdef CopulaPart part
        try:
            law1 = self.leg1.law_at(self.time(0, i), i, 0)
            law2 = self.leg2.law_at(self.time(1, i), i, 1)
        except (AccuracyError, InputError) as error:
            for k in range(first, last):
                self.fail(self.index(k), error)
            return 0
        for part in self.parts:
            if part.weight(i) > 0.0:
                self.price_part(law1, law2, part.kernel(i), part.weight(i), first, last)
        return PyErr_CheckSignals()

    cdef int price_part(
        self, Law law1, Law law2, CopulaKernel copula, double weight, Py_ssize_t first,
        Py_ssize_t last,
    ) except -1:
        """Add `weight` times the outputs of the sorted rows from `first` up to `last`."""
        raise NotImplementedError
