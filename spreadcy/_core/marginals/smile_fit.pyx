# A law through one expiry's quotes: the mixture of narrow normal kernels, in log-price or in price,
# that meets them and is nearest in relative entropy to a prior which follows their own vols.
#
# The weights are the prior's times exp(sum of lambda_i c_i / size), where c_i is a kernel's price
# of quote i, and two more terms fix the mass and the mean. `size` grows as the price does, so that
# the tilt is bounded and the tails keep the prior's shape. The lambdas minimise a strictly convex
# dual, so the fit is unique, and smooth in every quote.

cdef enum:
    MOST_TERMS = 162  # with more quotes, neighbours share a term: the mean of their prices
    KERNELS_PER_TERM = 20
    FEWEST_KERNELS = 160
    MOST_KERNELS = 480

cdef double KERNEL_WIDTH = 1.3  # in spacings. Their sum then ripples by exp(-2 pi^2 1.3^2) = 3e-15.
cdef double GRID_CORE = 2.0  # the spacing is about even within up to so many deviations
cdef double GRID_REACH = 8.0  # beyond the outermost quotes, in their own deviations
# A quote is missed by SLACK * SLACK_ONSET * sinh(lambda / SLACK_ONSET) of its vol, for its Lagrange
# multiplier lambda. That is nothing until lambda is in the hundreds, as only arbitrage makes it,
# and then costs about the size of the miss.
cdef double SLACK = 1e-10, SLACK_ONSET = 150.0
cdef double LEAST_VEGA = 1e-13  # a quote further out is below the rounding of any law
cdef double PRIOR_STRENGTH = 3.0  # how many squared ticks of error a unit of entropy is worth
cdef double PRICED_WITHIN = 10.0  # widths of the strike: further off, a time value is under 1e-24


@cython.no_gc
@cython.final
cdef class SmileFitter:
    cdef const double* x  # the quotes, ascending: log(K / F) or, if `linear`, K - F
    cdef const double* deviation
    cdef bint linear
    cdef Py_ssize_t quotes, terms, count  # the last is of the kernels
    cdef double[3 * MOST_KERNELS] weight  # each kernel's, and then the centres and the widths
    cdef double[MOST_KERNELS] log_prior, per_size
    cdef double[MOST_TERMS] target, slack, multiplier
    cdef double* prices  # a row of kernels for each term
    cdef double* hessian
    cdef double unit  # the deviation near the money

    def __dealloc__(self):
        free(self.prices)

    cdef void deviations_at(
        self, Py_ssize_t n, const double* x, const double* place, double* result
    ) noexcept nogil:
        """Interpolate the quotes' deviations at ascending points: log-linearly between the
        quotes, and levelling off beyond them, within a factor of e. Each point is read from the
        piece that holds its `place`, which is the point itself or one very near it."""
        cdef double[MOST_KERNELS] slopes, reaches
        cdef double slope = NAN, low = self.x[0], high = self.x[self.quotes - 1], beyond
        cdef Py_ssize_t k, near, i = 0, last = self.quotes - 1
        cdef bint is_inside
        for k in range(n):
            while i < last - 1 and self.x[i + 1] < place[k]:
                i, slope = i + 1, NAN
            if slope != slope:
                slope = log(self.deviation[i + 1] / self.deviation[i])
                slope /= self.x[i + 1] - self.x[i] + 1e-3 * self.deviation[i]
            near = i if place[k] < high else last
            slopes[k], reaches[k], result[k] = slope, x[k] - self.x[near], self.deviation[near]
        for k in range(n):
            beyond = reaches[k] * slopes[k] / sqrt(1.0 + (reaches[k] / (2.0 * result[k])) ** 2)
            beyond /= sqrt(1.0 + beyond * beyond)
            is_inside = (low <= place[k]) & (place[k] <= high)
            result[k] *= exp(slopes[k] * reaches[k] if is_inside else beyond)

    cdef void lay_out_kernels(self, const double* unmoved=NULL) noexcept nogil:
        """Set the kernels' centres, widths and prior weights. The prior has a tiny step at each
        quote. So for a difference, each kernel keeps the side of its `unmoved` centre."""
        cdef double[MOST_KERNELS] centre, width, deviation, log_prior
        cdef double first = self.deviation[0], last = self.deviation[self.quotes - 1]
        cdef double convexity = 0.0 if self.linear else 0.5, own, variance, rise
        self.deviations_at(1, &ZERO, &ZERO, &self.unit)
        first = sqrt(first ** 2 + 0.2 * self.unit ** 2)  # so that a low wing still covers the body
        last = sqrt(last ** 2 + 0.2 * self.unit ** 2)
        # Quotes that crowd near the money need the kernels to crowd there too.
        cdef double span = (self.x[self.quotes - 1] - self.x[0]) / self.unit
        cdef double core = self.unit * (0.2 + GRID_CORE * span * span / (24.0 + span * span))
        cdef double low = fmin(self.x[0], 0.0) - first * (GRID_REACH + convexity * first)
        cdef double high = fmax(self.x[self.quotes - 1], 0.0) + last * (
            GRID_REACH + convexity * last
        )
        cdef double start = arcsinh(low / core)
        cdef double step = (arcsinh(high / core) - start) / (self.count - 1)
        cdef int k, n = self.count
        for k in range(n):
            rise = exp(start + step * k)
            centre[k] = 0.5 * core * (rise - 1.0 / rise)
            width[k] = KERNEL_WIDTH * step * 0.5 * core * (rise + 1.0 / rise)
        self.deviations_at(n, centre, unmoved or <const double*>centre, deviation)
        for k in range(n):
            # The kernel's own width is a part of the variance, so the prior has that much less.
            own = deviation[k]
            variance = own * own / (1.0 + (width[k] / own) ** 2)
            log_prior[k] = log(
                NORMAL_PEAK * width[k] / (KERNEL_WIDTH * sqrt(variance))
            ) - 0.5 * (centre[k] + convexity * own * own) ** 2 / variance
            # Kernels that widen outwards also carry mass that way.
            log_prior[k] += (KERNEL_WIDTH * step) ** 2 * (
                2.0 * centre[k] * (centre[k] + convexity * own * own) / (own * own) - 1.0
            )
        memcpy(self.weight + n, centre, n * sizeof(double))
        memcpy(self.weight + 2 * n, width, n * sizeof(double))
        memcpy(self.log_prior, log_prior, n * sizeof(double))

    cdef inline void price_kernels(self, double tick) noexcept nogil:
        self.price_terms(tick, 0, self.terms)

    cdef void price_terms(self, double tick, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Fill in the terms from `first` up to `end`. Terms 0 and 1 are the mass and the mean. The
        others are the quotes' prices under every kernel, each in units of that quote's vol."""
        cdef const double* centre = self.weight + self.count
        cdef const double* width = centre + self.count
        cdef double[MOST_KERNELS] mean, forward, per_size
        cdef double* row
        cdef double per_vega, share, unit = self.unit if self.linear else fmin(self.unit, 1.0)
        cdef Py_ssize_t i, k, term, n = self.count
        fill_kernel_means(n, centre, width, self.linear, mean)
        if self.linear:
            for k in range(n):
                forward[k], per_size[k] = mean[k], 1.0 / sqrt(1.0 + 0.25 * (mean[k] / unit) ** 2)
        else:
            for k in range(n):
                forward[k] = exp(centre[k] + 0.5 * width[k] * width[k])
                per_size[k] = 2.0 / (2.0 + mean[k])
        memcpy(self.per_size, per_size, n * sizeof(double))
        row = self.prices
        for k in range(n):
            row[k], row[n + k] = 1.0, mean[k] / unit
        self.target[0], share = 1.0, (self.terms - 2.0) / self.quotes
        for term in range(max(first, 2), end):
            row, self.target[term], self.slack[term] = self.prices + term * n, 0.0, 0.0
            memset(row, 0, n * sizeof(double))
            for i in range(self.first_quote(term), self.first_quote(term + 1)):
                per_vega = share / (self.deviation[i] * (
                    exp(log_vega(self.x[i], self.deviation[i], self.linear)) + LEAST_VEGA
                ))
                self.target[term] += per_vega * time_value(
                    self.x[i], self.deviation[i], self.linear
                )
                self.slack[term] += share * SLACK + PRIOR_STRENGTH * (tick * per_vega) ** 2
                add_kernel_prices(n, centre, width, forward, self.x[i], self.linear, per_vega, row)

    cdef inline Py_ssize_t term_of(self, Py_ssize_t quote) noexcept nogil:
        return 2 + quote * (self.terms - 2) // self.quotes

    cdef inline Py_ssize_t first_quote(self, Py_ssize_t term) noexcept nogil:
        """The first of the quotes that share a term."""
        return ((term - 2) * self.quotes + self.terms - 3) // (self.terms - 2)

    cdef void fill_tilts(
        self, const double* multiplier, Py_ssize_t first, Py_ssize_t end, double* result
    ) noexcept nogil:
        """Write what the Lagrange multipliers of the terms from `first` up to `end` add to the
        logarithm of each kernel's prior weight."""
        cdef double[MOST_KERNELS] tilt
        cdef const double* row
        cdef Py_ssize_t i, k, n = self.count
        memset(tilt, 0, n * sizeof(double))
        for i in range(first, end):
            row = self.prices + i * n
            for k in range(n):
                tilt[k] = fma(multiplier[i], row[k], tilt[k])
        for k in range(n):
            result[k] = tilt[k] * self.per_size[k]

    cdef double dual(self, const double* multiplier, double* gradient) noexcept nogil:
        """Set the kernels' weights for these Lagrange multipliers. Return the smile fit's dual
        objective, and write its gradient."""
        cdef double[MOST_KERNELS] tilt, size
        cdef double total, rise
        cdef Py_ssize_t i, k
        self.fill_tilts(multiplier, 0, self.terms, tilt)
        for k in range(self.count):
            tilt[k] = exp(clip(tilt[k] + self.log_prior[k], -460.0, 100.0))
            size[k] = 1.0 / self.per_size[k]
        memcpy(self.weight, tilt, self.count * sizeof(double))
        total = dot(self.count, tilt, size)
        for i in range(self.terms):
            rise = expm1(clip(multiplier[i] / SLACK_ONSET, -100.0, 100.0)) if i > 1 else 0.0
            gradient[i] = dot(self.count, tilt, self.prices + i * self.count) - self.target[i]
            gradient[i] += self.slack[i] * SLACK_ONSET * 0.5 * rise * (1.0 + 1.0 / (1.0 + rise))
            total += self.slack[i] * SLACK_ONSET ** 2 * 0.5 * rise * rise / (1.0 + rise)
            total -= multiplier[i] * self.target[i]
        return total

    cdef inline double slack_rate(self, Py_ssize_t term) noexcept nogil:
        """The derivative of a term's miss by its Lagrange multiplier."""
        cdef double rise = exp(clip(self.multiplier[term] / SLACK_ONSET, -100.0, 100.0))
        return self.slack[term] * 0.5 * (rise + 1.0 / rise)

    cdef void newton_step(self, const double* gradient, double* step) noexcept nogil:
        """Write Newton's step, and leave the Hessian's factor in `hessian`."""
        cdef double[MOST_KERNELS] weighted
        cdef Py_ssize_t i, j, k, n = self.terms
        for i in range(n):
            for k in range(self.count):
                weighted[k] = self.weight[k] * self.per_size[k] * self.prices[i * self.count + k]
            for j in range(i + 1):
                self.hessian[i * n + j] = dot(self.count, weighted, self.prices + j * self.count)
            self.hessian[i * n + i] *= 1.0 + 1e-13  # so that rounding leaves it positive
            self.hessian[i * n + i] += self.slack_rate(i)
            step[i] = -gradient[i]
        solve_positive(n, self.hessian, step)

    cdef bint minimise(self) except -1 nogil:
        """Minimise the dual by Newton's method, halving each step until it gains. Return whether
        it converged."""
        cdef double[MOST_TERMS] gradient, step, trial
        cdef double value = self.dual(self.multiplier, gradient), found, gain, length
        cdef Py_ssize_t i, _
        for _ in range(500):  # eight are usual, and arbitrage takes some fifty
            self.newton_step(gradient, step)
            gain, length = -dot(self.terms, gradient, step), 1.0
            while True:
                for i in range(self.terms):
                    trial[i] = fma(length, step[i], self.multiplier[i])
                found = self.dual(trial, gradient)
                # The objective's own rounding hides the last gains.
                if found <= value - 0.1 * length * gain + 1e-11 * fabs(value) or length < 1e-30:
                    break
                length *= 0.5
            memcpy(self.multiplier, trial, self.terms * sizeof(double))
            value = found
            if gain < 1e-17:  # the step that was just taken has squared this
                return True
            check_signals()
        return gain < 1e-12

    cdef bint relax(self) noexcept nogil:
        """Start again with quotes that give way more easily; return false if they already do
        entirely. Gross arbitrage can leave so few kernels any weight that rounding stalls the
        search."""
        cdef Py_ssize_t i
        for i in range(self.terms):
            self.slack[i], self.multiplier[i] = 1e3 * self.slack[i], 0.0
        return self.slack[2] < 1e3


cdef SmileFitter fitter_of(
    Py_ssize_t quotes, const double* x, const double* deviation, bint linear
):
    """A fitter for these quotes. It points into their arrays, which must outlive it."""
    cdef SmileFitter fitter = <SmileFitter>blank(SmileFitter)
    cdef Py_ssize_t terms = min(quotes + 2, MOST_TERMS)
    cdef Py_ssize_t count = min(max(KERNELS_PER_TERM * (terms - 2), FEWEST_KERNELS), MOST_KERNELS)
    fitter.x, fitter.deviation, fitter.linear = x, deviation, linear
    fitter.quotes, fitter.terms, fitter.count = quotes, terms, count
    fitter.prices = <double*>allocate(terms * (count + terms) * sizeof(double))
    fitter.hessian = fitter.prices + terms * count
    return fitter


cdef inline void fill_kernel_means(
    Py_ssize_t n, const double* centre, const double* width, bint linear, double* means
) noexcept nogil:
    """Each kernel's mean price, less the forward."""
    cdef Py_ssize_t k
    for k in range(n):
        means[k] = centre[k] if linear else expm1(centre[k] + 0.5 * width[k] * width[k])


cdef void add_kernel_prices(
    Py_ssize_t n, const double* centre, const double* width, const double* forward, double x,
    bint linear, double factor, double* prices,
) noexcept nogil:
    """Add each normal kernel's price of the out-of-the-money option that is struck at x.

    `forward` has each kernel's mean price. The kernels' centres ascend, and all but a few kernels
    lie wholly on one side of the strike, where they need no formula.
    """
    cdef double side = 1.0 if x >= 0.0 else -1.0, strike = x if linear else exp(x), d
    cdef double growth = 0.0 if linear else 1.0
    cdef Py_ssize_t k, low = 0, high = n
    while low < n and centre[low] + width[low] * (PRICED_WITHIN + growth * width[low]) < x:
        low += 1
    while high > low and centre[high - 1] - width[high - 1] * PRICED_WITHIN > x:
        high -= 1
    high = min(low + whole_vectors(high - low, 8), n)
    for k in range(high if x >= 0.0 else 0, n if x >= 0.0 else low):
        prices[k] += factor * side * (forward[k] - strike)
    if linear:
        for k in range(low, high):
            d = side * (centre[k] - x) / width[k]
            prices[k] += factor * width[k] * (d * normal_cdf(d) + NORMAL_PEAK * exp(-0.5 * d * d))
        return
    for k in range(low, high):
        d = (centre[k] - x) / width[k]
        prices[k] += factor * side * (
            forward[k] * normal_cdf(side * (d + width[k])) - strike * normal_cdf(side * d)
        )
