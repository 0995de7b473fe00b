# The table of a surface's law. Its kernels overlap into one smooth density, so the table is fitted
# straight to their distribution function, which is several times as quick as a Fourier inversion.

cdef double KERNEL_REACH = 8.6  # a kernel's tail beyond so many widths is under 1e-17
# A table that ends by this log(S / F) is plain, so that it can be stretched. Beyond it,
# tilted cells are much fewer.
cdef double WEIGHED_UNTIL = 9.0
# A table serves a wider law too, if its highest price at most doubles: so then does its error.
cdef double MOST_WIDENING = 0.7


cdef bytes packed_kernels(list stretches, const double* shares):
    """The normal kernels of a mixture of stretched slices, in one block of memory."""
    cdef Stretch stretch
    cdef Py_ssize_t i, k, count = 0
    for stretch in stretches:
        count += stretch.own.count
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, count * sizeof(NormalKernel))
    cdef NormalKernel* kernels = <NormalKernel*>PyBytes_AsString(packed)
    for i, stretch in enumerate(stretches):
        for k in range(stretch.own.count):
            kernels[k] = NormalKernel(
                shares[i] * stretch.own.weight[k], stretch.centre[k], stretch.width[k]
            )
        kernels += stretch.own.count
    return packed


cdef list stretches_of(SurfaceSource source, Blend blend):
    """The slices that a surface mixes at one time, each stretched to that time's at-the-money
    deviation."""
    cdef Py_ssize_t i
    return [stretch_to(source.slice(blend.first + i), blend.deviation) for i in range(blend.count)]


cdef inline const NormalKernel* kernels_in(bytes packed) noexcept:
    return <const NormalKernel*>PyBytes_AsString(packed)


@cython.no_gc
@cython.final
cdef class MixtureBuilder(TableBuilder):
    cdef bytes packed
    cdef const NormalKernel* kernels
    cdef Py_ssize_t count

    cdef int sample_transforms(self) except -1 nogil:
        """Find the law's range. Each kernel reaches as far as its weight lets it matter."""
        cdef LawRange* span = &self.span
        if span.bandwidth:  # it is known already
            return 0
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
        self.tilts = growth * span.weighted_high > WEIGHED_UNTIL
        self.weighs_tail = not self.tilts and growth * span.weighted_high > PLAIN_UNTIL
        self.plain.noise = self.tilted.noise = 1e-15
        return 0

    cdef void sample(self, int side, bint tilted, const double* y, double* values) noexcept nogil:
        cdef double[ORDER] x, total
        cdef double sign = 1.0 if side else -1.0, per_width, whole = 0.0
        cdef double growth = 1.0 if tilted else 0.0
        cdef NormalKernel kernel
        cdef Py_ssize_t j, k
        for j in range(ORDER):
            x[j], total[j] = y[j] + self.law.centre, 0.0
        for k in range(self.count):
            kernel = self.kernels[k]
            if sign * (kernel.centre - x[ORDER - 1]) > KERNEL_REACH * kernel.width:
                whole += kernel.weight
            elif sign * (x[0] - kernel.centre) < kernel.width * (
                KERNEL_REACH + growth * kernel.width
            ):
                per_width = sign / kernel.width
                for j in range(ORDER):
                    total[j] += kernel.weight * normal_cdf((kernel.centre - x[j]) * per_width)
        for j in range(ORDER):
            values[j] = (total[j] + whole) * exp(growth * x[j])


cdef MixtureBuilder mixture_builder(bytes packed, bint linear):
    cdef MixtureBuilder builder = <MixtureBuilder>blank(MixtureBuilder)
    builder.plain = builder.tilted = <Inversion>blank(Inversion)
    builder.packed, builder.kernels, builder.law = packed, kernels_in(packed), <Law>blank(Law)
    builder.count = len(packed) // sizeof(NormalKernel)
    builder.law.linear, builder.law.is_smile = linear, True
    return builder


@cython.no_gc
@cython.final
cdef class TableJob(Job):
    """Tabulates a slice's law at its own expiry, unless it is so wide that it would be tilted."""

    cdef Slice own
    cdef MixtureBuilder builder

    def __init__(self, Slice own):
        packed = packed_kernels([stretch_to(own, own.at_the_money)], &ONE)
        self.own, self.builder = own, mixture_builder(packed, own.linear)

    cdef int run(self) except -1 nogil:
        self.builder.sample_transforms()
        return 0 if self.builder.tilts else self.builder.build()

    cdef int finish(self) except -1:
        if not self.builder.tilts and self.builder.law.error < MOST_LAW_ERROR:
            self.own.law = self.builder.law
        self.own.is_tabulated = True
        return 0


cdef Law quoted_law(Slice own):
    """A slice's law at its own expiry; None if it is too wide for a table that stretches."""
    if not own.is_tabulated:
        try:
            run_jobs([TableJob(own)])
        except AccuracyError:  # a narrower stretch of it may yet have a table
            own.is_tabulated = True
    return <Law>own.law


cdef bint stretches_to(Law quoted, double factor) noexcept:
    """Whether a slice's table serves the law that is `factor` times as wide."""
    cdef double highest = quoted.centre + quoted.edges[quoted.edge_count - 1].y
    return quoted.linear or (factor - 1.0) * highest <= MOST_WIDENING


@cython.no_gc
@cython.final
cdef class SurfaceLawJob(Job):
    """Builds the law of a surface at one time, in one run or in two. The first stretches its
    slices. The law of a sole slice is then mostly an affine map of that slice's table, so one table
    serves all those times. Any other gets a table of its own in a second run."""

    cdef Blend blend
    cdef bint linear
    cdef Pointers stretches
    cdef MixtureBuilder builder
    cdef Law law

    def __init__(self, SurfaceSource source, Blend blend):
        self.blend, self.linear = blend, source.linear
        self.stretches = Pointers(
            [stretch_of(source.slice(blend.first + i)) for i in range(blend.count)]
        )

    cdef int run(self) except -1 nogil:
        cdef Py_ssize_t i
        if self.builder is not None:
            return self.builder.build()
        for i in range(self.blend.count):
            (<Stretch>self.stretches.each[i]).scale_by(
                (<Stretch>self.stretches.each[i]).factor_for(self.blend.deviation)
            )
        return 0

    cdef int finish(self) except -1:
        if self.builder is not None:
            self.law = checked_law(self.builder)
            return 0
        cdef bint is_sole = self.blend.count == 1
        cdef Stretch first = self.stretches.owners[0] if self.blend.count else None
        cdef double centre, width = self.blend.deviation if first is None else first.width[0]
        # The first kernel is the widest of its slice. If even that is lost in the blur, so are all.
        if first is None or (is_sole and first.own.count == 1) or width < 30.0 * BLUR:
            self.law = normal_law(width) if self.linear else lognormal_law(width)
            return 0
        cdef Law quoted = quoted_law(first.own) if is_sole else None
        if quoted is not None and stretches_to(quoted, first.factor):
            centre = 0.0 if self.linear else dot(first.own.count, first.own.weight, first.centre)
            self.law = quoted.stretched(first.factor, centre)
        else:
            packed = packed_kernels(self.stretches.owners, self.blend.shares)
            self.builder = mixture_builder(packed, self.linear)
        return 0


cdef Law surface_law(SurfaceSource source, Blend blend):
    """The law of a surface at one time."""
    cdef SurfaceLawJob job = SurfaceLawJob(source, blend)
    job.run()  # it would take longer to release the GIL
    job.finish()
    if job.law is None:
        run_jobs([job])
    return job.law
