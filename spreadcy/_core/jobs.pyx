# Many short pieces of work under one release of the GIL. To take it back after each would leave a
# second thread with little to gain.

cdef Py_ssize_t JOBS_AT_ONCE = 48  # their memory then stays in the processor's second cache


@cython.no_gc
cdef class Job:
    """Work in two steps: `run`, which needs no GIL, and `finish`, which stores the result with
    the GIL held. Many jobs can thus share one release of the GIL."""

    cdef int run(self) except -1 nogil:
        return 0

    cdef int finish(self) except -1:
        return 0


@cython.no_gc
@cython.final
cdef class Pointers:
    """Some objects, as an array that can be read without the GIL."""

    cdef list owners
    cdef void** each

    def __init__(self, list owners):
        cdef Py_ssize_t i
        self.owners, self.each = owners, <void**>allocate((1 + len(owners)) * sizeof(void*))
        for i in range(len(owners)):
            self.each[i] = <void*>owners[i]

    def __dealloc__(self):
        free(self.each)


cdef int run_jobs(list jobs) except -1:
    """Call each job's `run` under one release of the GIL. Then call its `finish` with the GIL
    held, even if a later job has raised an error."""
    cdef Py_ssize_t done = 0, count = len(jobs)
    if not count:
        return 0
    cdef Pointers pointers = Pointers(jobs)
    try:
        with nogil:
            while done < count:
                (<Job>pointers.each[done]).run()
                done += 1
    finally:
        for job in jobs[:done]:
            (<Job>job).finish()
    return 0
