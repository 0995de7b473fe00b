# The law of a mixture of normal kernels, in log-price or in price. Its table is fitted to its own
# distribution function, with no transform.

cdef double KERNEL_REACH = 8.6  # a kernel's tail beyond so many widths is under 1e-17


cdef struct NormalKernel:
    double weight
    double centre
    double width


cdef bytes blend(list parts, bint linear):
    """Packed kernels, from (share, stretch, three rows of kernels) for each of some mixtures. Each
    is stretched, and then moved so that its mean is the forward."""
    cdef Py_ssize_t k, n, count = 0
    cdef double share, stretch, mass, mean, centre, width
    cdef Buffer rows
    cdef bytes room = PyBytes_FromStringAndSize(NULL, sum([part[2].nbytes for part in parts]))
    cdef NormalKernel* kernels = <NormalKernel*>PyBytes_AsString(room)
    for share, stretch, array in parts:
        rows, mass, mean = Buffer(array), 0.0, 0.0
        n = rows.size // 3
        for k in range(n):
            centre, width = stretch * rows.data[n + k], stretch * rows.data[2 * n + k]
            kernels[count + k] = NormalKernel(rows.data[k], centre, width)
            mass += rows.data[k]
            mean += rows.data[k] * (centre if linear else expm1(centre + 0.5 * width * width))
        mean = mean / mass if linear else log1p(mean / mass)
        for k in range(count, count + n):
            kernels[k].weight *= share / mass
            kernels[k].centre -= mean
        count += n
    return room


cdef inline const NormalKernel* kernels_in(bytes packed) noexcept:
    return <const NormalKernel*>PyBytes_AsString(packed)


cdef (double, double) mixture_moments(bytes packed, bint linear) noexcept:
    """As `Leg.moments` gives them."""
    cdef double second = 0.0, third = 0.0, centre, variance
    cdef const NormalKernel* kernels = kernels_in(packed)
    cdef Py_ssize_t k
    for k in range(len(packed) // sizeof(NormalKernel)):
        centre, variance = kernels[k].centre, kernels[k].width ** 2
        if linear:
            second += kernels[k].weight * (centre * centre + variance)
        else:
            second += kernels[k].weight * expm1(2.0 * (centre + variance))
            third += kernels[k].weight * expm1(3.0 * centre + 4.5 * variance)
    return second, 0.0 if linear else third - 3.0 * second


@cython.no_gc
@cython.final
cdef class MixtureBuilder(TableBuilder):
    cdef bytes packed
    cdef const NormalKernel* kernels
    cdef Py_ssize_t count

    cdef int sample_transforms(self) except -1 nogil:
        """Only the range is needed: each kernel reaches as far as its weight lets it matter."""
        cdef LawRange* span = &self.span
        cdef double growth = 0.0 if self.law.linear else 1.0, depth, mean = 0.0, square = 0.0
        cdef const NormalKernel* kernel
        cdef Py_ssize_t k
        for k in range(self.count):
            kernel = &self.kernels[k]
            mean += kernel.weight * kernel.centre
            square += kernel.weight * (kernel.centre ** 2 + kernel.width ** 2)
        span.deviation = sqrt(fmax(square - mean * mean, 0.0))
        span.bandwidth = 8.0 / (0.7 * span.deviation)  # it sets the first cells and nodes
        self.law.origin = self.law.centre = span.low = span.weighted_high = growth * mean
        for k in range(self.count):
            kernel = &self.kernels[k]
            depth = TAIL_DEPTH + 4.0 + log(kernel.weight + TINY)  # 4 for the kernels beside it
            if depth > 0.0:
                span.low = fmin(span.low, kernel.centre - kernel.width * sqrt(2.0 * depth))
            depth += growth * fmax(kernel.centre + 0.5 * kernel.width ** 2, 0.0)
            if depth > 0.0:
                span.weighted_high = fmax(span.weighted_high, kernel.centre + kernel.width * (
                    growth * kernel.width + sqrt(2.0 * depth)
                ))
        if not growth * fmax(span.weighted_high, -span.low) < LOG_LIMIT or mean != mean:
            with gil:
                raise AccuracyError("the law is so wide that prices overflow")
        self.tilts = growth * span.weighted_high > PLAIN_UNTIL
        self.plain.noise = self.tilted.noise = 1e-15
        return 0

    cdef void sample(self, int side, bint tilted, const double* y, double* values) noexcept nogil:
        cdef double[ORDER] x, total
        cdef double sign = 1.0 if side else -1.0, nearest, furthest, per_width, whole = 0.0
        cdef double growth = 1.0 if tilted else 0.0
        cdef NormalKernel kernel
        cdef Py_ssize_t j, k
        for j in range(ORDER):
            x[j], total[j] = y[j] + self.law.centre, 0.0
        for k in range(self.count):
            kernel = self.kernels[k]
            per_width = sign / kernel.width
            nearest = (kernel.centre - x[0]) * per_width
            furthest = (kernel.centre - x[ORDER - 1]) * per_width
            if furthest > KERNEL_REACH:
                whole += kernel.weight
            elif nearest > -KERNEL_REACH - growth * kernel.width:
                for j in range(ORDER):
                    total[j] += kernel.weight * normal_cdf((kernel.centre - x[j]) * per_width)
        for j in range(ORDER):
            values[j] = (total[j] + whole) * exp(growth * x[j])


cdef MixtureBuilder mixture_builder(bytes packed, Law law):
    cdef MixtureBuilder builder = <MixtureBuilder>blank(MixtureBuilder)
    builder.plain = builder.tilted = <Inversion>blank(Inversion)
    builder.packed, builder.kernels, builder.law = packed, kernels_in(packed), law
    builder.count = len(packed) // sizeof(NormalKernel)
    return builder


cdef Law mixture_law(bytes packed, bint linear):
    cdef double width = kernels_in(packed).width
    # The first kernel is the widest of its own slice. If even that is lost in the blur, so are all.
    if len(packed) == sizeof(NormalKernel) or width < 30.0 * BLUR:
        return normal_law(width) if linear else lognormal_law(width)
    cdef MixtureBuilder builder = mixture_builder(packed, <Law>blank(Law))
    builder.law.linear = linear
    return finished(builder)
