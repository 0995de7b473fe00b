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


cdef int run_jobs(list jobs) except -1:
    """Call each job's `run` under one release of the GIL. Then call its `finish` with the GIL
    held, even if a later job has raised an error."""
    cdef void** each = <void**>allocate((1 + len(jobs)) * sizeof(void*))
    cdef Py_ssize_t i, done = 0, count = len(jobs)
    try:
        for i in range(count):
            each[i] = <void*>jobs[i]
        if not count:
            return 0
        with nogil:
            while done < count:
                (<Job>each[done]).run()
                done += 1
    finally:
        free(each)
        for job in jobs[:done]:
            (<Job>job).finish()
    return 0
