"""Processor detection. It is a module of its own, since it has to run on every processor."""

cdef extern from "cpu.h":
    bint cpu_has_avx2_fma()
    bint cpu_has_avx512()


def has_avx2():
    return cpu_has_avx2_fma()


def has_avx512():
    return cpu_has_avx512()
