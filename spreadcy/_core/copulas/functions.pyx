# A copula's functions of two arrays of probabilities, for Python.

cdef enum CopulaFunction:
    CDF
    LOG_DENSITY
    HFUNC
    INVERSE


COPULA_FUNCTIONS = {"cdf": CDF, "log_density": LOG_DENSITY, "hfunc": HFUNC, "inverse": INVERSE}


def apply_copula(CopulaKernel kernel, str name, int variable, first, second, result):
    """Write a copula's "cdf", "log_density", "hfunc" or "inverse" into `result`. `variable`, 0
    or 1, says which of the copula's two arguments `first` holds."""
    cdef Buffer out = Buffer(result, writable=True)
    cdef Buffer a = Buffer(first, out.size), b = Buffer(second, out.size)
    cdef CopulaFunction function = COPULA_FUNCTIONS[name]
    cdef Py_ssize_t start = 0
    with nogil:
        while start < out.size:
            apply_block(
                kernel, function, variable, min(BLOCK, out.size - start),
                a.data + start, b.data + start, out.data + start,
            )
            start += BLOCK
            if start % (256 * BLOCK) == 0:
                check_signals()


cdef void apply_block(
    CopulaKernel kernel, CopulaFunction function, int variable, Py_ssize_t n, const double* a,
    const double* b, double* out,
) noexcept nogil:
    cdef double[BLOCK] a_rest, b_rest, unused
    cdef Margin u, v
    cdef Py_ssize_t i
    for i in range(n):
        a_rest[i], b_rest[i] = 1.0 - a[i], 1.0 - b[i]
    kernel.load(variable, n, a, a_rest, &u)
    if function != INVERSE:
        kernel.load(1 - variable, n, b, b_rest, &v)
    if function == LOG_DENSITY:
        kernel.family.log_density(kernel.parameters, n, &u, &v, out)
    elif function == CDF:
        kernel.cdf(variable, n, &u, &v, out)
        for i in range(n):
            # Fréchet's bounds take off the rounding, and make the edges exact.
            out[i] = clip(
                out[i], fmax(fmin(a[i], b[i]) - fmin(a_rest[i], b_rest[i]), 0.0), fmin(a[i], b[i])
            )
    else:
        if function == HFUNC:
            kernel.hfuncs(variable, n, &u, &v, out, unused)
        else:
            kernel.inverse(variable, n, &u, b, b_rest, out)
        for i in range(n):
            out[i] = b[i] if b[i] * b_rest[i] == 0.0 else clip(out[i], 0.0, 1.0)
    if function != CDF:
        take_limits(kernel, function, variable, n, a, b, out)
    if function == LOG_DENSITY:
        take_limits(kernel, function, 1 - variable, n, b, a, out)


cdef void take_limits(
    CopulaKernel kernel, CopulaFunction function, int variable, Py_ssize_t n, const double* a,
    const double* b, double* out,
) noexcept nogil:
    """Overwrite a copula function's values with their exact limits where the first argument is 0
    or 1. Some families approach those limits too slowly for an argument of TINY to give them."""
    cdef double hfunc
    cdef Py_ssize_t i, on_edge = 0
    for i in range(n):  # this loop vectorises, and usually spares the next
        on_edge += a[i] * (1.0 - a[i]) == 0.0
    for i in range(n if on_edge else 0):
        if 0.0 < a[i] < 1.0 or not 0.0 < b[i] < 1.0:
            continue
        hfunc = kernel.family.edge_hfunc(
            kernel.parameters, (a[i] == 1.0) != kernel.flipped[variable]
        )
        hfunc = 1.0 - hfunc if kernel.flipped[1 - variable] else hfunc
        if hfunc == hfunc:
            out[i] = hfunc if function == HFUNC else (
                -INFINITY if function == LOG_DENSITY else 1.0 if b[i] > hfunc else 0.0
            )
