# What the core needs from the interpreter: its arrays, memory and Ctrl-C.
#
# Typed memoryviews would do for arrays, but under the limited API each takes three times as long
# to acquire as a plain buffer.

cdef void* allocate(size_t size) except NULL nogil:
    cdef void* memory = malloc(size)
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


cdef extern from *:
    """
    #define new_instance(type, no_arguments) \\
        ((newfunc)PyType_GetSlot((PyTypeObject *)(type), Py_tp_new))( \\
            (PyTypeObject *)(type), no_arguments, NULL)
    """
    object new_instance(object kind, tuple no_arguments)


cdef inline object blank(kind):
    """A new instance with its fields at zero. Under the limited API, `kind.__new__(kind)` would
    take as long as a simple price."""
    return new_instance(kind, ())


cdef int check_signals() except -1 nogil:
    with gil:
        return PyErr_CheckSignals()


cdef inline void give_way() noexcept:
    """Let another thread run, in long work that holds the GIL."""
    with nogil:
        pass


cdef Py_ssize_t borrow_array(array, Py_buffer* view, bint writable) except -1:
    """Borrow a float64 array's memory as `view`, which the caller must release. Return the
    number of elements."""
    PyObject_GetBuffer(
        array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (PyBUF_WRITABLE if writable else 0)
    )
    if strcmp(view.format, "d") != 0:
        PyBuffer_Release(view)
        raise TypeError("the core takes aligned, native float64 arrays")
    return view.len // sizeof(double)


@cython.no_gc
@cython.final
cdef class Buffer:
    """A contiguous float64 array as a pointer. `size`, if it is given, is the length required."""

    cdef Py_buffer view
    cdef double* data
    cdef Py_ssize_t size

    cdef int borrow(self, array, bint writable) except -1:
        self.size = borrow_array(array, &self.view, writable)
        self.data = <double*>self.view.buf
        return 0

    def __init__(self, array, Py_ssize_t size=-1, bint writable=False):
        self.borrow(array, writable)
        if size >= 0 and self.size != size:
            raise ValueError(f"expected {size} values, got {self.size}")

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef enum:
    CACHE_LINE = 64  # a wide vector that straddles two lines is loaded twice


cdef inline void* on_cache_line(void* memory) noexcept nogil:
    """The first address in `memory` that starts a cache line. It needs CACHE_LINE spare bytes."""
    return <char*>memory + (CACHE_LINE - <size_t>memory % CACHE_LINE)
