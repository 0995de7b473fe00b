# The numbers of a contract, a market or a model, each of which is a float or an array.

cdef struct Column:
    const double* data
    Py_ssize_t step  # 0 where one value serves every row, else 1


cdef double ONE = 1.0, ZERO = 0.0  # for a constant column to point to


cdef inline double value_at(const Column* column, Py_ssize_t row) noexcept nogil:
    return column.data[row * column.step]


cdef void copy_column(
    const Column* column, Py_ssize_t first, Py_ssize_t n, double* values
) noexcept nogil:
    cdef double value = 0.0 if column.step else column.data[0]
    cdef Py_ssize_t i
    if column.step:
        memcpy(values, column.data + first, n * sizeof(double))
    else:
        for i in range(n):
            values[i] = value


cdef bint column_within(const Column* column, Py_ssize_t n, double low, double high) noexcept nogil:
    """Whether a column's value in each of n rows is above `low`, and at most `high`."""
    cdef Py_ssize_t i, inside = 0, count = n if column.step else 1
    for i in range(count):
        inside += (low < column.data[i]) & (column.data[i] <= high)
    return inside == count


@cython.no_gc
@cython.final
cdef class NumberTable:
    """Floats and contiguous arrays, as columns. `table_of` makes one."""

    cdef readonly tuple values
    cdef readonly object shape  # that of every array among them; None if they differ
    cdef Column* columns
    cdef double* floats
    cdef Py_ssize_t width
    cdef list arrays  # their buffers, if there are any

    def __dealloc__(self):
        free(self.columns)

    def __reduce__(self):
        return table_of, (self.values,)

    cdef NumberTable broadcast(self, tuple shape):
        """The table with an element of each array for every row of `shape`."""
        if self.arrays is None or self.shape == shape:
            return self
        return table_of(tuple([
            value if isinstance(value, float) else numpy.broadcast_to(value, shape).copy()
            for value in self.values
        ]))

    cdef bytes packed(self, Py_ssize_t row, Py_ssize_t count):
        """The first `count` values of a row as C doubles, which can also be a key in a cache."""
        cdef bytes result = PyBytes_FromStringAndSize(NULL, count * sizeof(double))
        cdef double* values = <double*>PyBytes_AsString(result)
        cdef Py_ssize_t k
        for k in range(count):
            values[k] = value_at(&self.columns[k], row)
        return result

    cdef bint rows_differ(self, Py_ssize_t first, Py_ssize_t second) noexcept:
        cdef Py_ssize_t k
        for k in range(self.width):
            if value_at(&self.columns[k], first) != value_at(&self.columns[k], second):
                return True
        return False


cpdef NumberTable table_of(tuple values):
    cdef NumberTable table = <NumberTable>blank(NumberTable)
    cdef Buffer array
    cdef Py_ssize_t k, width = len(values)
    table.values, table.shape, table.width = values, (), width
    table.columns = <Column*>allocate(1 + width * (sizeof(Column) + sizeof(double)))
    table.floats = <double*>(table.columns + width)
    for k, value in enumerate(values):
        if type(value) is float or isinstance(value, float):  # the first test is much the quicker
            table.floats[k], table.columns[k] = value, Column(&table.floats[k], 0)
            continue
        if table.arrays is None:
            table.arrays, table.shape = [], value.shape
        elif value.shape != table.shape:
            table.shape = None
        array = <Buffer>blank(Buffer)
        try:
            array.borrow(value, False)
        except ValueError:  # it is not contiguous
            array.borrow(value.copy(), False)
        table.arrays.append(array)
        table.columns[k] = Column(array.data, 1)
    return table
