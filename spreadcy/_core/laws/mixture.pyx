# The law of a mixture of normal kernels, in log-price or in price. Its table is fitted to its own
# distribution function, with no transform.

cdef double KERNEL_REACH = 8.6  # a kernel's tail beyond so many widths is under 1e-17
# A table that ends by this log(S / F) is plain, so that it can be stretched. Beyond it,
# tilted cells are much fewer.
cdef double WEIGHED_UNTIL = 9.0


cdef struct NormalKernel:
    double weight
    double centre
    double width


# Rounding hides the at-the-money price of a narrower law, and that of a wider one is all but the
# forward. Beyond these deviations, a stretch is in proportion to that at the nearer one.
cdef double NARROWEST_SOLVED = 1e-6, WIDEST_SOLVED = 8.0


@cython.no_gc
@cython.final
cdef class Stretcher(Equation):
    """One slice's kernels. As an equation in the stretch, their at-the-money call is `target`."""

    cdef Buffer rows  # the weights, the centres and the widths
    cdef Py_ssize_t count
    cdef bint linear
    cdef double target

    cdef void stretch(self, double factor, double share, NormalKernel* kernels) noexcept nogil:
        """Write them stretched, moved so that their mean is the forward, and with mass `share`."""
        cdef double[MOST_KERNELS] means
        cdef const double* weight = self.rows.data
        cdef double mass = 0.0, mean, centre, width
        cdef Py_ssize_t k, n = self.count
        for k in range(n):
            centre, width = factor * weight[n + k], factor * weight[2 * n + k]
            means[k] = centre if self.linear else expm1(centre + 0.5 * width * width)
        for k in range(n):
            mass += weight[k]
        mean = dot(n, weight, means) / mass
        mean = mean if self.linear else log1p(mean)
        for k in range(n):
            kernels[k] = NormalKernel(
                weight[k] * (share / mass), factor * weight[n + k] - mean,
                factor * weight[2 * n + k],
            )

    cdef double excess(self, double factor) except? -1 nogil:
        cdef NormalKernel[MOST_KERNELS] kernels
        cdef double[MOST_KERNELS] weight, centre, width, calls
        cdef Py_ssize_t k
        self.stretch(factor, 1.0, kernels)
        for k in range(self.count):
            weight[k], centre[k], width[k] = kernels[k].weight, kernels[k].centre, kernels[k].width
            calls[k] = 0.0
        add_kernel_prices(self.count, centre, width, 0.0, False, 1.0, calls)
        cdef double call = dot(self.count, weight, calls)
        return (call if call <= 1.0 else 1.0) - self.target  # an overflow counts as too wide

    cdef double factor_for(self, double deviation, double own) except? -1 nogil:
        """The stretch that takes the at-the-money deviation from `own` to `deviation`. A skew in
        log-price moves the money as it stretches, so the two are not in proportion."""
        if self.linear or self.count == 1 or deviation == own:
            return deviation / own
        cdef double solved = clip(deviation, NARROWEST_SOLVED, WIDEST_SOLVED)
        self.target = time_value(0.0, solved, False)
        cdef double near = solved / own, near_gap = self.excess(near), far, far_gap
        cdef double step = 1.05 if near_gap < 0.0 else 1.0 / 1.05
        cdef int _
        for _ in range(12):  # the step is squared each time
            far = near * step
            far_gap = self.excess(far)
            if (far_gap < 0.0) != (near_gap < 0.0):
                break
            near, near_gap, step = far, far_gap, step * step
        if near_gap < 0.0:
            return self.root(near, near_gap, far, far_gap) * (deviation / solved)
        return self.root(far, far_gap, near, near_gap) * (deviation / solved)


cdef bytes blend(double deviation, list parts, bint linear):
    """Packed kernels with this at-the-money deviation, from (share, slice) for each of some of a
    surface's slices. Each is stretched to that deviation, so that their mixture has it too."""
    cdef Stretcher stretcher = <Stretcher>blank(Stretcher)
    cdef bytes room = PyBytes_FromStringAndSize(NULL, sum([own.kernels.nbytes for _, own in parts]))
    cdef NormalKernel* kernels = <NormalKernel*>PyBytes_AsString(room)
    for share, own in parts:
        stretcher.rows, stretcher.linear = Buffer(own.kernels), linear
        stretcher.count = stretcher.rows.size // 3
        stretcher.stretch(stretcher.factor_for(deviation, own.at_the_money), share, kernels)
        kernels += stretcher.count
    return room


cdef inline const NormalKernel* kernels_in(bytes packed) noexcept:
    return <const NormalKernel*>PyBytes_AsString(packed)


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
        self.tilts = growth * span.weighted_high > WEIGHED_UNTIL
        self.weighs_tail = not self.tilts and growth * span.weighted_high > PLAIN_UNTIL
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


cdef MixtureBuilder mixture_builder(bytes packed, bint linear):
    cdef MixtureBuilder builder = <MixtureBuilder>blank(MixtureBuilder)
    builder.plain = builder.tilted = <Inversion>blank(Inversion)
    builder.packed, builder.kernels, builder.law = packed, kernels_in(packed), <Law>blank(Law)
    builder.count = len(packed) // sizeof(NormalKernel)
    builder.law.linear, builder.law.is_smile = linear, True
    return builder


cdef Law quoted_law(own, bint linear, Cache cache):
    """A slice's law at its own expiry; None if it is so wide that its table would be tilted."""
    cdef tuple key = (linear, own.kernels.tobytes())
    cdef Law law = <Law>cache.find(key)
    if law is not None:
        return law
    builder = mixture_builder(blend(own.at_the_money, [(1.0, own)], linear), linear)
    try:
        builder.sample_transforms()
        if builder.tilts:
            return None
        law = finished(builder)
    except AccuracyError:  # a narrower stretch of it may yet have a table
        return None
    law.size = size_of(law) + len(key[1])
    cache.keep(key, law)
    return law


cdef Law mixture_law(bytes packed, list parts, bint linear, Cache cache):
    """`packed` is the blend of `parts`. Up to a sole slice's expiry the law is an affine map of
    that slice's, so one table, which `cache` keeps, serves all those times."""
    cdef const NormalKernel* kernels = kernels_in(packed)
    cdef double width = kernels.width, centre = 0.0, factor
    cdef Py_ssize_t k, count = len(packed) // sizeof(NormalKernel)
    # The first kernel is the widest of its own slice. If even that is lost in the blur, so are all.
    if count == 1 or width < 30.0 * BLUR:
        return normal_law(width) if linear else lognormal_law(width)
    factor = width / parts[0][1].kernels[2, 0]
    cdef Law quoted = None
    if len(parts) == 1 and factor <= 1.0:
        quoted = quoted_law(parts[0][1], linear, cache)
    if quoted is None:
        return finished(mixture_builder(packed, linear))
    for k in range(0 if linear else count):
        centre += kernels[k].weight * kernels[k].centre
    return quoted.stretched(factor, centre)
