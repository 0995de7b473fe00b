cimport cython


@cython.final
cdef class Column:
    cdef Py_buffer view
    cdef double scalar
    cdef double* data
    cdef Py_ssize_t size
    cdef Py_ssize_t step  # 0 where one value serves every row, else 1


cdef void* allocate(size_t size) except NULL nogil
cdef int check_signals() except -1 nogil
