# A slice: the law at one quoted expiry, as fitted kernels. And a stretch of it, which is the law
# at another time.

# Rounding hides the at-the-money price of a narrower law, and that of a wider one is all but the
# forward. Beyond these deviations, a stretch is in proportion to that at the nearer one.
cdef double NARROWEST_SOLVED = 1e-6, WIDEST_SOLVED = 8.0
cdef Py_ssize_t QUOTED_LAW_BYTES = 12000  # about what the table of a slice's law takes


@cython.no_gc
@cython.final
cdef class Slice(Kept):
    """The law at one quoted expiry, as normal kernels, for a forward of 1 or, if `linear`, of 0.
    `slice_of` and `fit_slice` make one."""

    # The ascending distances, the deviations, and whether it is linear, as packed doubles. They
    # are all that it depends on, and so are its key in a cache.
    cdef bytes quotes
    cdef const double* x
    cdef const double* deviation
    cdef bint linear
    cdef Py_ssize_t quote_count, count  # the second is of the kernels
    cdef double* weight  # each kernel's, and then the centres and the widths
    cdef double[MOST_TERMS] multiplier, slack  # as the fit left them
    cdef double at_the_money  # the law's implied deviation there
    cdef bint is_tabulated
    cdef Kept law  # once it is tabulated; None if it is too wide for a table that stretches

    def __dealloc__(self):
        free(self.weight)

    @property
    def kernels(self):
        """The weights, centres and widths of the slice's kernels, as three rows."""
        return numpy.array([x for x in self.weight[:3 * self.count]]).reshape(3, self.count)

    @property
    def deviations(self):
        """The law's own implied deviation at each quote."""
        cdef Stretch stretch = stretch_of(self)
        stretch.scale_by(1.0)
        return numpy.array([stretch.deviation_at(x) for x in self.x[:self.quote_count]]) if (
            self.count > 1
        ) else numpy.array([self.at_the_money])


@cython.no_gc
@cython.final
cdef class FitJob(Job):
    """Fits one slice to its quotes. `tick` is how closely a price is known; at 0, the quotes are
    met exactly and the slice is cached."""

    cdef Slice own
    cdef SmileFitter fitter
    cdef Stretch stretch
    cdef double tick

    def __init__(self, bytes quotes, double tick):
        cdef Slice own = <Slice>blank(Slice)
        own.quotes, own.quote_count = quotes, len(quotes) // (2 * sizeof(double))
        own.x = <const double*>PyBytes_AsString(quotes)
        own.deviation = own.x + own.quote_count
        own.linear, own.count = own.deviation[own.quote_count] != 0.0, 1
        if own.quote_count > 1:
            self.fitter = fitter_of(own.quote_count, own.x, own.deviation, own.linear)
            self.stretch, own.count = stretch_of(own), self.fitter.count
        own.weight = <double*>allocate(3 * own.count * sizeof(double))
        own.size = len(quotes) + 2 * sizeof(own.slack) + 3 * own.count * sizeof(double)
        own.size += QUOTED_LAW_BYTES * (own.count > 1)
        self.own, self.tick = own, tick

    cdef int run(self) except -1 nogil:
        cdef double* weight = self.own.weight
        cdef Py_ssize_t k, n = self.own.count
        if n == 1:
            weight[0], weight[1], weight[2] = 1.0, 0.0, self.own.deviation[0]
            self.own.at_the_money = weight[2]
            return 0
        self.fitter.lay_out_kernels()
        self.fitter.price_kernels(self.tick)
        while not self.fitter.minimise():
            if not self.fitter.relax():
                with gil:
                    raise AccuracyError("no law could be fitted to the quotes: check their units")
        memcpy(self.own.multiplier, self.fitter.multiplier, sizeof(self.own.multiplier))
        memcpy(self.own.slack, self.fitter.slack, sizeof(self.own.slack))
        memcpy(weight, self.fitter.weight, 3 * n * sizeof(double))
        # The fit has the mass and the mean to its own precision. This makes them exact.
        cdef double mass = dot(n, weight, self.fitter.prices)
        for k in range(n):
            weight[k] /= mass
        self.stretch.scale_by(1.0)
        memcpy(weight + n, self.stretch.centre, n * sizeof(double))
        self.own.at_the_money = self.stretch.deviation_at(0.0)
        return 0

    cdef int finish(self) except -1:
        return 0 if self.tick else SLICES.keep(self.own.quotes, self.own)


cdef Slice fitted_slice(bytes quotes, double tick):
    cdef FitJob job = FitJob(quotes, tick)
    run_jobs([job])
    return job.own


cdef bytes packed_quotes(
    Py_ssize_t n, const double* distances, const double* vols, double root_time, bint linear
):
    cdef bytes quotes = PyBytes_FromStringAndSize(NULL, (2 * n + 1) * sizeof(double))
    cdef double* numbers = <double*>PyBytes_AsString(quotes)
    cdef Py_ssize_t i
    for i in range(n):
        numbers[i], numbers[n + i] = distances[i], vols[i] * root_time
    numbers[2 * n] = linear
    return quotes


cdef Slice slice_of(bytes quotes):
    """The slice that passes through these quotes, which is fitted only if it is not at hand."""
    cdef Slice own = <Slice>SLICES.find(quotes)
    return fitted_slice(quotes, 0.0) if own is None else own


def fit_slice(distances, deviations, double tick):
    """The slice near these Black deviations, at ascending log(K / F). `tick` is how closely a
    price is known, for a forward of 1."""
    cdef Buffer x = Buffer(distances), deviation = Buffer(deviations, x.size)
    if not x.size:
        raise ValueError("expected at least one quote")
    return fitted_slice(packed_quotes(x.size, x.data, deviation.data, 1.0, False), tick)


@cython.no_gc
@cython.final
cdef class Stretch(Equation):
    """A slice's log-price or price times `factor`, less the shift that keeps the forward. As an
    `Equation`, its root is the factor at which the at-the-money call is worth `target`."""

    cdef Slice own
    cdef double factor, target
    cdef double[MOST_KERNELS] centre, width, forward  # of each kernel

    cdef void scale_by(self, double factor) noexcept nogil:
        cdef double[MOST_KERNELS] means
        cdef const double* weight = self.own.weight
        cdef Py_ssize_t k, n = self.own.count
        cdef bint linear = self.own.linear
        self.factor = factor
        for k in range(n):
            self.centre[k], self.width[k] = factor * weight[n + k], factor * weight[2 * n + k]
        fill_kernel_means(n, self.centre, self.width, linear, means)
        cdef double mean = dot(n, weight, means), shift = mean if linear else log1p(mean)
        cdef double per_mean = 1.0 / (1.0 + mean)
        for k in range(n):
            self.centre[k] -= shift
            self.forward[k] = self.centre[k] if linear else (1.0 + means[k]) * per_mean

    cdef void fill_prices(self, double x, double* prices) noexcept nogil:
        """Each kernel's price of the option that is out of the money at x."""
        cdef Py_ssize_t n = self.own.count
        memset(prices, 0, n * sizeof(double))
        add_kernel_prices(n, self.centre, self.width, self.forward, x, self.own.linear, 1.0, prices)

    cdef double deviation_at(self, double x) noexcept nogil:
        cdef double[MOST_KERNELS] prices
        cdef Py_ssize_t k
        for k in range(self.own.count if x < 0.0 and not self.own.linear else 0):
            # A low put needs each small mean to its own relative precision.
            self.forward[k] = exp(self.centre[k] + 0.5 * self.width[k] * self.width[k])
        self.fill_prices(x, prices)
        return implied_deviation(x, dot(self.own.count, self.own.weight, prices), self.own.linear)

    cdef double excess(self, double factor) except? -1 nogil:
        cdef double[MOST_KERNELS] calls
        self.scale_by(factor)
        self.fill_prices(0.0, calls)
        cdef double call = dot(self.own.count, self.own.weight, calls)
        return (call if call <= 1.0 else 1.0) - self.target  # an overflow counts as too wide

    cdef double factor_for(self, double deviation) except? -1 nogil:
        """The factor that gives this at-the-money deviation. A skew in log-price moves the money
        as it stretches, so the two are not in proportion."""
        cdef double own = self.own.at_the_money
        if self.own.linear or self.own.count == 1 or deviation == own:
            return deviation / own
        cdef double solved = clip(deviation, NARROWEST_SOLVED, WIDEST_SOLVED)
        self.target = time_value(0.0, solved, False)
        cdef double near = solved / own, near_gap = self.excess(near), far, far_gap
        # The call is nearly in proportion to the factor, so this first step just passes the root.
        cdef double step = 1.0 + clip(1.1 * fabs(near_gap) / self.target, 1e-6, 0.05)
        cdef int _
        step = step if near_gap < 0.0 else 1.0 / step
        for _ in range(30):  # the step is squared each time
            far = near * step
            far_gap = self.excess(far)
            if (far_gap < 0.0) != (near_gap < 0.0) or not 1e-80 < step < 1e80:
                break
            near, near_gap, step = far, far_gap, step * step
        if near_gap < 0.0:
            return self.root(near, near_gap, far, far_gap) * (deviation / solved)
        return self.root(far, far_gap, near, near_gap) * (deviation / solved)


cdef Stretch stretch_of(Slice own):
    cdef Stretch stretch = <Stretch>blank(Stretch)
    stretch.own = own
    return stretch


cdef Stretch stretch_to(Slice own, double deviation):
    """The stretch that has this at-the-money deviation."""
    cdef Stretch stretch = stretch_of(own)
    stretch.scale_by(stretch.factor_for(deviation))
    return stretch
