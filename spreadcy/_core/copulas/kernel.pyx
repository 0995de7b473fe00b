# A copula family, bound to its parameters and a rotation.

# A Khoudraji copula has mass off its base's ridge too. One this high is too narrow for the nodes to
# find its density, so a result that needs that is refused.
cdef double HIDDEN_RIDGE = 1e5


cdef CopulaFamily family_named(str name) except *:
    if name == "frechet":
        return frechet_family()
    if name == "gaussian":
        return gaussian_family()
    if name == "student_t":
        return student_t_family()
    if name == "gumbel":
        return gumbel_family()
    if name == "clayton":
        return clayton_family()
    if name == "frank":
        return frank_family()
    if name == "plackett":
        return plackett_family()
    if name == "khoudraji":
        return khoudraji_family()
    raise KeyError(name)


cdef void fill_margin(
    bint flipped, Py_ssize_t n, const double* p, const double* q, Margin* m
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        m.p[i] = fmax(q[i] if flipped else p[i], TINY)
        m.q[i] = fmax(p[i] if flipped else q[i], TINY)


cdef void reflect(Py_ssize_t n, double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] = 1.0 - values[i]


@cython.final
cdef class CopulaKernel(Kept):
    """One copula family, bound to its parameters and a rotation.

    In the methods, `variable` is 0 if the first margin that is passed is the copula's u, and 1 if
    it is v. A Khoudraji copula's name is followed by its base's two reflections and its base's
    name, as in "khoudraji 0 1 gumbel", and its parameters are followed by the base's. Without
    `is_precise`, a small value of the distribution function has only an absolute accuracy.
    """

    cdef CopulaFamily family
    cdef double* parameters
    cdef CopulaKernel base  # of a Khoudraji copula
    cdef bint[2] flipped  # whether each variable is reflected, which rotates the family
    cdef double correlation  # of a Gaussian copula; NaN for any other
    # Strong dependence gathers the mass on a ridge along a diagonal. Its height is the density at
    # (1/2, 1/2), which is infinite if all the mass is there.
    cdef readonly double ridge_height
    cdef double ridge_direction  # 1 if it runs along u = v, -1 if along u + v = 1

    def __init__(self, str name, bytes packed, bint flip1, bint flip2, bint is_precise):
        cdef double[2] p, q, half, h1, h2
        cdef Margin u, v
        cdef Py_ssize_t size = len(packed)
        cdef double first = (<const double*>PyBytes_AsString(packed))[0]
        if name.startswith("khoudraji"):
            name, first_flip, second_flip, rest = name.split(" ", 3)
            self.base = CopulaKernel(
                rest, packed[2 * sizeof(double):], first_flip == "1", second_flip == "1", is_precise
            )
        if name in ("gaussian", "student_t") and fabs(first) == 1.0:
            name = "frechet"
        self.family = family_named(name)
        if not is_precise and self.family.rough_cdf != NULL:
            self.family.cdf = self.family.rough_cdf
        self.flipped[0], self.flipped[1] = flip1, flip2
        self.size = self.family.size + size
        self.parameters = <double*>allocate(self.size)
        memcpy(self.parameters, PyBytes_AsString(packed), size)
        if name == "student_t" and first != 0.0:  # its tables depend on df alone
            memcpy(self.parameters, kernel_of(
                (name, bytes(sizeof(double)) + packed[sizeof(double):], False, False, False)
            ).parameters, self.family.size)
            self.parameters[0] = first
        elif self.family.prepare != NULL:
            self.family.prepare(self.parameters)
        if self.base is not None:
            (<KhoudrajiParameters*>self.parameters).base = <void*>self.base
            self.size += self.base.size
            self.correlation, self.ridge_direction = NAN, self.base.ridge_direction
            self.ridge_height = fmin(self.base.ridge_height, HIDDEN_RIDGE)
            return
        self.correlation = NAN if name != "gaussian" else first if flip1 == flip2 else -first
        p[:], q[:], half[:] = [0.5, 0.25], [0.5, 0.75], [0.5, 0.5]
        self.load(0, 2, p, q, &u)
        self.load(1, 2, half, half, &v)
        self.hfuncs(0, 2, &u, &v, h1, h2)
        self.ridge_direction = 1.0 if h1[1] >= 0.5 else -1.0
        self.family.log_density(self.parameters, 1, &u, &v, h1)
        self.ridge_height = exp(h1[0])

    @property
    def is_asymmetric(self):
        return self.base is not None

    def __dealloc__(self):
        free(self.parameters)

    cdef void load(
        self, int variable, Py_ssize_t n, const double* p, const double* q, Margin* m
    ) noexcept nogil:
        cdef Py_ssize_t i
        fill_margin(self.flipped[variable], n, p, q, m)
        self.family.scores(self.parameters, n, m)
        for i in range(n if self.base is not None else 0):
            m.b[i] = variable

    cdef void to_base_margin(
        self, int variable, Py_ssize_t n, double* below, double* above, double* mass
    ) noexcept nogil:
        """Turn a Khoudraji copula's margin into that of its innermost base, whose ridge lies
        along a diagonal. Any other copula's is left alone."""
        cdef double power, p, q
        cdef Py_ssize_t i
        if self.base is None:
            return
        for i in range(n):
            p = fmax(above[i] if self.flipped[variable] else below[i], TINY)
            q = below[i] if self.flipped[variable] else above[i]
            power = self.parameters[variable] * minus_log(p, q)
            below[i], above[i] = exp(-power), -expm1(-power)
            mass[i] *= (1 - 2 * self.flipped[variable]) * self.parameters[variable] * below[i] / p
        self.base.to_base_margin(variable, n, below, above, mass)

    cdef void from_base_margin(self, int variable, Py_ssize_t n, double* below) noexcept nogil:
        """Undo what `to_base_margin` does to the probabilities `below`."""
        cdef double power
        cdef Py_ssize_t i
        if self.base is None:
            return
        self.base.from_base_margin(variable, n, below)
        for i in range(n):
            power = log(fmax(below[i], TINY)) / fmax(self.parameters[variable], TINY)
            power = fmax(power, log(TINY))
            below[i] = -expm1(power) if self.flipped[variable] else exp(power)

    cdef void cdf(
        self, int variable, Py_ssize_t n, const Margin* u, const Margin* v, double* out
    ) noexcept nogil:
        cdef bint flip_u = self.flipped[variable], flip_v = self.flipped[1 - variable]
        cdef double first, second
        cdef Py_ssize_t i
        self.family.cdf(self.parameters, n, u, v, out)
        for i in range(n):
            first, second = u.q[i] if flip_u else u.p[i], v.q[i] if flip_v else v.p[i]
            out[i] = v.p[i] - out[i] if flip_u else out[i]
            out[i] = clip(first - out[i] if flip_v else out[i], 0.0, fmin(first, second))

    cdef void hfuncs(
        self, int variable, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
    ) noexcept nogil:
        self.family.hfuncs(self.parameters, n, u, v, h1, h2)
        if self.flipped[1 - variable]:
            reflect(n, h1)
        if self.flipped[variable]:
            reflect(n, h2)

    cdef void inverse(
        self, int variable, Py_ssize_t n, const Margin* u, const double* p, const double* q,
        double* v,
    ) noexcept nogil:
        cdef Margin level
        fill_margin(self.flipped[1 - variable], n, p, q, &level)
        self.family.inverse(self.parameters, n, u, &level, v)
        if self.flipped[1 - variable]:
            reflect(n, v)


cdef CopulaKernel kernel_of(tuple arguments):
    cdef CopulaKernel kernel = <CopulaKernel>COPULA_KERNELS.find(arguments)
    if kernel is None:
        kernel = CopulaKernel(*arguments)
        COPULA_KERNELS.keep(arguments, kernel)
    return kernel


@cython.no_gc
@cython.final
cdef class CopulaPart:
    """A rotated family with its weight in a mixture. The numbers may be arrays."""

    cdef str family
    cdef bint flip1, flip2
    cdef NumberTable values  # the parameters, and then the weight
    cdef bint is_gaussian  # and not turned by a quarter
    cdef CopulaKernel only_kernel  # kept here if every row has the same

    def __init__(self, str family, tuple parameters, bint flip1, bint flip2, weight):
        self.family, self.flip1, self.flip2 = family, flip1, flip2
        self.values = table_of(parameters + (weight,))
        self.is_gaussian = family == "gaussian" and flip1 == flip2

    cdef CopulaPart broadcast(self, tuple shape):
        cdef NumberTable values = self.values.broadcast(shape)
        if values is self.values:
            return self
        *parameters, weight = values.values
        return CopulaPart(self.family, tuple(parameters), self.flip1, self.flip2, weight)

    cpdef double weight(self, Py_ssize_t row):
        return value_at(&self.values.columns[self.values.width - 1], row)

    cdef tuple arguments(self, Py_ssize_t row, bint is_precise):
        packed = self.values.packed(row, self.values.width - 1)
        return self.family, packed, self.flip1, self.flip2, is_precise

    def precise_kernel(self):
        """The kernel for a copula's public functions, whose small values keep their relative
        accuracy. The part must have no arrays."""
        return kernel_of(self.arguments(0, True))

    cpdef CopulaKernel kernel(self, Py_ssize_t row):
        """The kernel that prices one row."""
        if self.only_kernel is not None:
            return self.only_kernel
        cdef CopulaKernel kernel = kernel_of(self.arguments(row, False))
        if self.values.arrays is None:
            self.only_kernel = kernel
        return kernel
