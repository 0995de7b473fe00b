# The math of csrc/ for Python, so that a number and an element of an array get the same bits.


def all_within(values, double least, double most):
    """Whether every element is within the range, and none is NaN. NumPy takes 5 us to say so of
    even a small array."""
    cdef Py_buffer view
    cdef Py_ssize_t i, inside = 0, size = borrow_array(values, &view, False)
    cdef const double* x = <const double*>view.buf
    for i in range(size):
        inside += (least <= x[i]) & (x[i] <= most)
    PyBuffer_Release(&view)
    return inside == size


def apply_elementwise(str name, first, second, result):
    """Write the named function of `first`, and of `second` where it takes two, into `result`."""
    cdef Buffer out = Buffer(result, writable=True)
    cdef Buffer a = Buffer(first, out.size), b = Buffer(second, out.size)
    cdef const double* x = a.data
    cdef const double* y = b.data
    cdef double* z = out.data
    cdef Py_ssize_t i, n = out.size
    cdef double unused
    if name == "exp":
        for i in range(n):
            z[i] = exp(x[i])
    elif name == "quick_exp":
        for i in range(n):
            z[i] = quick_exp(x[i])
    elif name == "quick_log":
        for i in range(n):
            z[i] = quick_log(x[i])
    elif name == "quick_expm1":
        for i in range(n):
            z[i] = quick_expm1(x[i])
    elif name == "log1p_share":
        for i in range(n):
            z[i] = log1p_share(x[i], y[i])
    elif name == "expm1":
        for i in range(n):
            z[i] = expm1(x[i])
    elif name == "log":
        for i in range(n):
            z[i] = log(x[i])
    elif name == "log1p":
        for i in range(n):
            z[i] = log1p(x[i])
    elif name == "sin":
        for i in range(n):
            sincos(x[i], &z[i], &unused)
    elif name == "cos":
        for i in range(n):
            sincos(x[i], &unused, &z[i])
    elif name == "atan2":
        for i in range(n):
            z[i] = atan2(x[i], y[i])
    elif name == "normal_cdf":
        for i in range(n):
            z[i] = normal_cdf(x[i])
    elif name == "normal_quantile":
        for i in range(n):
            z[i] = normal_quantile(x[i], y[i])
    elif name == "black":  # out of the money, at log(K / F) and a deviation, for a forward of 1
        for i in range(n):
            z[i] = time_value(x[i], y[i], False) if y[i] > 0.0 else 0.0
    else:
        raise KeyError(name)
