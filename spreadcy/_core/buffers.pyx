"""What the kernels need from the interpreter: its arrays, memory and Ctrl-C."""

cimport cython
from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport malloc
from libc.string cimport strcmp


@cython.final
cdef class Column:
    """A contiguous float64 array, or a float, as a pointer.

    A typed memoryview would do, but takes three times as long to acquire and adds its support code
    to every module. `size` is the length required; with `repeats`, one value may stand for all.
    """

    def __cinit__(self, source, Py_ssize_t size=-1, bint writable=False, bint repeats=False):
        if type(source) is float and not writable:
            self.scalar, self.data, self.size = source, &self.scalar, 1
        else:
            PyObject_GetBuffer(
                source, &self.view,
                PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (PyBUF_WRITABLE if writable else 0),
            )
            if strcmp(self.view.format, "d") != 0:
                raise TypeError("the core takes aligned, native float64 arrays")
            self.data, self.size = <double*>self.view.buf, self.view.len // sizeof(double)
        self.step = self.size != 1
        if size >= 0 and self.size != size and not (repeats and self.size == 1):
            raise ValueError(f"expected {size} values, got {self.size}")

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef void* allocate(size_t size) except NULL nogil:
    cdef void* memory = malloc(size)
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


cdef int check_signals() except -1 nogil:
    with gil:
        return PyErr_CheckSignals()
