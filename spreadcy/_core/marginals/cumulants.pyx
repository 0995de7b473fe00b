# A marginal's cumulant generating function, the logarithm of its characteristic function.

cdef MarginalKernel marginal_named(str name) except *:
    if name == "lognormal":
        return MarginalKernel(lognormal_cumulants, NULL, NULL, False)
    if name == "variance_gamma":
        return MarginalKernel(variance_gamma_cumulants, NULL, NULL, False)
    if name == "heston":
        return MarginalKernel(heston_cumulants, NULL, NULL, False)
    if name == "heston_nandi":
        return MarginalKernel(heston_nandi_cumulants, heston_nandi_periods, NULL, False)
    if name == "inverse_gaussian_garch":
        return MarginalKernel(
            inverse_gaussian_garch_cumulants, inverse_gaussian_periods, NULL, False
        )
    if name == "merton":
        return MarginalKernel(merton_cumulants, NULL, merton_oscillation_end, False)
    if name == "bates":
        return MarginalKernel(bates_cumulants, NULL, bates_oscillation_end, False)
    if name == "nig":
        return MarginalKernel(nig_cumulants, NULL, NULL, False)
    if name == "cgmy":
        return MarginalKernel(cgmy_cumulants, NULL, NULL, False)
    if name == "mixture":
        return MarginalKernel(mixture_cumulants, NULL, NULL, True)
    raise KeyError(name)


@cython.no_gc
@cython.final
cdef class Cumulants:
    """One model's cumulant function, bound to an expiry and to its parameters, which are packed as
    doubles.

    `source` is the name of a compiled function. For a user's own model it is instead a Python
    function of the parameters and the expiry, which returns the cumulant function. That takes two
    lists, p and u, and gives the real and imaginary parts at each p + i u in turn.
    """

    cdef MarginalKernel kernel
    cdef object function  # serves where there is no kernel
    cdef bytes packed
    cdef const double* parameters
    cdef double expiry, cost, oscillation_end
    cdef bint is_centred  # whether the variable has its mean already, and needs no correction

    cdef int evaluate(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 nogil:
        if self.kernel.cumulants == NULL:
            return self.call_back(n, p, u, re, im)
        self.kernel.cumulants(self.parameters, self.expiry, n, p, u, re, im)
        return 0

    cdef int call_back(
        self, Py_ssize_t n, const double* p, const double* u, double* re, double* im
    ) except -1 with gil:
        cdef Buffer values = Buffer(self.function([x for x in p[:n]], [x for x in u[:n]]), 2 * n)
        cdef Py_ssize_t i
        for i in range(n):
            re[i], im[i] = values.data[2 * i], values.data[2 * i + 1]
        return 0

    cdef double at(self, double p) except? -1 nogil:
        cdef double u = 0.0, re, im
        self.evaluate(1, &p, &u, &re, &im)
        return re

    def moments(self, real_part, imaginary_part, result):
        """Write E[(S/F)^z] into `result`, as (re, im) pairs; NaN where it does not exist."""
        cdef Buffer p = Buffer(real_part), u = Buffer(imaginary_part, p.size)
        cdef Buffer out = Buffer(result, 2 * p.size, writable=True)
        cdef double[BLOCK] re, im, bound, unused, zero
        cdef Py_ssize_t i, n, start = 0
        cdef double correction
        cdef Complex z, value
        with nogil:
            correction = 0.0 if self.is_centred else self.at(1.0)
            for i in range(BLOCK):
                zero[i] = 0.0
            while start < p.size:
                n = min(BLOCK, p.size - start)
                self.evaluate(n, p.data + start, zero, bound, unused)
                self.evaluate(n, p.data + start, u.data + start, re, im)
                for i in range(n):
                    z = Complex(p.data[start + i], u.data[start + i])
                    value = cexp(minus(Complex(re[i], im[i]), scaled(correction, z)))
                    out.data[2 * (start + i)] = value.re if bound[i] < INFINITY else NAN
                    out.data[2 * (start + i) + 1] = value.im
                start += n
                if start % (16 * BLOCK) == 0:
                    check_signals()


cdef Cumulants cumulants_of(source, bytes packed, double expiry):
    cdef Cumulants cgf = <Cumulants>blank(Cumulants)
    cgf.packed, cgf.parameters = packed, <const double*>PyBytes_AsString(packed)
    cgf.expiry, cgf.cost = expiry, 1.0
    if not isinstance(source, str):
        cgf.function = source(numpy.frombuffer(packed).tolist(), expiry)
        cgf.kernel.wraps_phase = True
        return cgf
    cgf.kernel = marginal_named(source)
    if cgf.kernel.cost != NULL:
        cgf.cost = cgf.kernel.cost(cgf.parameters, expiry)
    if cgf.kernel.oscillation_end != NULL:
        cgf.oscillation_end = cgf.kernel.oscillation_end(cgf.parameters, expiry)
    return cgf
