"""Processor detection."""

cdef extern from "cpu.h":
    bint cpu_has_avx2_fma()


def has_avx2():
    return cpu_has_avx2_fma()
