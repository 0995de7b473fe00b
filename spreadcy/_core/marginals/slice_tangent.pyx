# How a slice's kernels move with its quotes, with no new fit; and how a stretch of it then moves.
#
# The fit sets the gradient g of its dual to zero. So a move of the quotes moves the multipliers by
# -H^-1 dg, where H is the Hessian. The grid and the prior follow the quotes too, so dg is built
# from differences at fixed multipliers: of the terms' prices, and of the weights' logarithms. The
# weights themselves bend too fast, as a wing follows the slope of its two outermost quotes.

# A direction is the place of one quote, whose deviation grows in proportion; or one of these.
cdef enum:
    NO_DIRECTION = -1
    IN_PARALLEL = -2  # every deviation grows by the least of them, as in a vega
    IN_PROPORTION = -3  # each grows by itself, as with more time to expiry

cdef enum:
    # Quotes whose tangents share one Hessian: enough to repay it, and few enough for the cache.
    QUOTES_AT_ONCE = 48
    # Each solve gains the digits that the Hessian's condition leaves, so one is usually enough.
    MOST_SOLVES = 5

# A correction whose square is this share of the solution's is within the differences' own errors.
cdef double SOLVED = 1e-16


@cython.no_gc
@cython.final
cdef class Tangent(Kept):
    """How a slice's kernels and at-the-money deviation move as one quote, or all of them, rise."""

    cdef double* kernels  # of the weights, and then of the centres and of the widths
    cdef double at_the_money

    def __dealloc__(self):
        free(self.kernels)


# The derivatives of a stretch's mean and of its at-the-money call, by the slice's kernels as a
# `Tangent` has them. The call's allow for the shift that keeps the forward.
cdef struct StretchGradient:
    Py_ssize_t size
    double[3 * MOST_KERNELS] shift, call
    double shift_by_factor, call_by_factor


cdef void fill_gradient(Stretch stretch, StretchGradient* gradient) noexcept nogil:
    cdef double[MOST_KERNELS] delta
    cdef const double* weight = stretch.own.weight
    cdef Py_ssize_t k, n = stretch.own.count
    cdef double growth = 0.0 if stretch.own.linear else 1.0, factor = stretch.factor
    cdef double width, d, gain
    gradient.size = 3 * n
    fill_kernel_means(n, stretch.centre, stretch.width, stretch.own.linear, gradient.shift)
    stretch.fill_prices(0.0, gradient.call)
    for k in range(n):
        width = stretch.width[k]
        d, gain = stretch.centre[k] / width, fma(growth, gradient.shift[k], 1.0)
        delta[k] = gain * normal_cdf(d + growth * width)
        gradient.shift[n + k] = factor * weight[k] * gain
        gradient.shift[2 * n + k] = factor * weight[k] * gain * growth * width
        gradient.call[n + k] = factor * weight[k] * delta[k]
        gradient.call[2 * n + k] = factor * weight[k] * (
            delta[k] * growth * width + NORMAL_PEAK * exp(-0.5 * d * d)
        )
    d = dot(n, weight, delta)
    for k in range(3 * n):
        gradient.call[k] -= d * gradient.shift[k]
    gradient.shift_by_factor = dot(2 * n, gradient.shift + n, weight + n) / factor
    gradient.call_by_factor = dot(2 * n, gradient.call + n, weight + n) / factor


@cython.no_gc
@cython.final
cdef class TangentFinder:
    """Finds a slice's tangents in several directions, from one factor of its fit's Hessian."""

    cdef Slice own
    cdef SmileFitter here, up, down  # the last two have the quotes of `moved`
    cdef double* moved  # the deviations after a step up, and then after a step down
    cdef StretchGradient gradient

    def __init__(self, Slice own):
        cdef double[MOST_TERMS] gradient, step
        cdef Py_ssize_t n = own.quote_count
        self.own, self.moved = own, <double*>allocate(2 * n * sizeof(double))
        self.here = fitter_of(n, own.x, own.deviation, own.linear)
        self.up = fitter_of(n, own.x, self.moved, own.linear)
        self.down = fitter_of(n, own.x, self.moved + n, own.linear)
        self.here.lay_out_kernels()
        self.here.price_kernels(0.0)
        memcpy(self.here.multiplier, own.multiplier, sizeof(own.multiplier))
        memcpy(self.here.slack, own.slack, sizeof(own.slack))
        self.here.dual(own.multiplier, gradient)
        self.here.newton_step(gradient, step)
        fill_gradient(stretch_to(own, own.at_the_money), &self.gradient)

    def __dealloc__(self):
        free(self.moved)

    cdef double move_quotes(self, Py_ssize_t direction) noexcept:
        """Step the quotes up and down in a direction, and return the step."""
        cdef const double* deviation = self.own.deviation
        cdef const double* x = self.own.x
        cdef Py_ssize_t k, n = self.own.quote_count
        cdef double least = INFINITY, step = STEP, gap, move
        if 0 <= direction < 2 or n - 2 <= direction:
            # A wing's slope moves by the step over the gap between its two quotes, in deviations.
            # The root shares that loss between truncation and rounding. The slope is no steeper
            # for a gap under 1e-3.
            gap = fmin((x[1] - x[0]) / deviation[0], (x[n - 1] - x[n - 2]) / deviation[n - 1])
            step *= sqrt(clip(gap, 1e-3, 1.0))
        for k in range(n):
            least = fmin(least, deviation[k])
        for k in range(n):
            move = deviation[k] if direction == k or direction == IN_PROPORTION else 0.0
            move = step * (least if direction == IN_PARALLEL else move)
            self.moved[k], self.moved[n + k] = deviation[k] + move, deviation[k] - move
        return step

    cdef void differentiate_terms(
        self, Py_ssize_t direction, double* rates, double* misses
    ) noexcept:
        """With the multipliers held, write how the kernels move, as a `Tangent` has them; and how
        each term's miss would move if their weights did not."""
        cdef double[MOST_KERNELS] higher, lower
        cdef SmileFitter here = self.here, up = self.up, down = self.down
        cdef double per_step = 0.5 / self.move_quotes(direction)
        cdef Py_ssize_t i, k, n = here.count, first = 0, end = here.terms
        up.lay_out_kernels(here.weight + n)
        down.lay_out_kernels(here.weight + n)
        # The grid follows only the outermost quotes, and those that set the unit. Any other quote
        # leaves every term but its own as it was.
        if 0 < direction < here.quotes - 1 and up.unit == down.unit:
            first = here.term_of(direction)
            end = first + 1
        up.price_terms(0.0, first, end)
        down.price_terms(0.0, first, end)
        up.fill_tilts(here.multiplier, first, end, higher)
        down.fill_tilts(here.multiplier, first, end, lower)
        for k in range(n):
            rates[k] = here.weight[k] * per_step * (
                (up.log_prior[k] - down.log_prior[k]) + (higher[k] - lower[k])
            )
        for k in range(n, 3 * n):
            rates[k] = per_step * (up.weight[k] - down.weight[k])
        memset(misses, 0, here.terms * sizeof(double))
        for i in range(first, end):
            for k in range(n):
                higher[k] = up.prices[i * n + k] - down.prices[i * n + k]
            misses[i] = per_step * (dot(n, here.weight, higher) - (up.target[i] - down.target[i]))

    cdef void move_multipliers(self, double* rates, double* misses) noexcept:
        """Add to the weights' rates the part from the multipliers, which move so that the fit still
        holds. Close quotes make the Hessian nearly singular, so the solution is refined."""
        cdef double[MOST_TERMS] residual, step
        cdef double[MOST_KERNELS] tilt
        cdef SmileFitter here = self.here
        cdef double size, largest = 0.0
        cdef Py_ssize_t i, k, _, n = here.count
        for _ in range(MOST_SOLVES):
            for i in range(here.terms):
                residual[i] = step[i] = -misses[i] - dot(n, rates, here.prices + i * n)
            solve_factored(here.terms, here.hessian, step)
            size = dot(here.terms, residual, step)
            largest = fmax(largest, size)
            if size <= SOLVED * largest:
                break
            here.fill_tilts(step, 0, here.terms, tilt)
            for k in range(n):
                rates[k] += here.weight[k] * tilt[k]
            for i in range(here.terms):
                misses[i] += here.slack_rate(i) * step[i]

    cdef Tangent tangent(self, Py_ssize_t direction):
        cdef double[MOST_TERMS] misses
        cdef Slice own = self.own
        cdef Tangent tangent = tangent_with_room(own.count)
        cdef double* rates = tangent.kernels
        cdef double mass = 0.0, shift
        cdef Py_ssize_t k, n = own.count
        self.differentiate_terms(direction, rates, misses)
        self.move_multipliers(rates, misses)
        # As in the fit itself, the mass and the mean are then kept exactly.
        for k in range(n):
            mass += rates[k]
        for k in range(n):
            rates[k] -= mass * own.weight[k]
        shift = dot(3 * n, self.gradient.shift, rates)
        for k in range(n):
            rates[n + k] -= shift
        tangent.at_the_money = dot(3 * n, self.gradient.call, rates) / exp(
            log_vega(0.0, own.at_the_money, own.linear)
        )
        return tangent


cdef Tangent tangent_with_room(Py_ssize_t count):
    cdef Tangent tangent = <Tangent>blank(Tangent)
    tangent.size = 3 * count * sizeof(double)
    tangent.kernels = <double*>allocate(tangent.size)
    return tangent


cdef Tangent tangent_of(Slice own, Py_ssize_t direction):
    """A slice's tangent in one direction. Those that are wanted with it are found and kept too: a
    quote's neighbours', or both of those that move all the quotes."""
    cdef Tangent tangent = <Tangent>SLICE_DERIVATIVES.find((own.quotes, direction)), other
    if tangent is not None:
        return tangent
    if own.count == 1:
        tangent = tangent_with_room(1)
        tangent.kernels[0] = tangent.kernels[1] = 0.0
        tangent.kernels[2] = tangent.at_the_money = own.at_the_money
        return tangent
    cdef TangentFinder finder = TangentFinder(own)
    cdef Py_ssize_t k, first = IN_PROPORTION, end = IN_PARALLEL + 1
    if direction >= 0:
        first = direction - direction % QUOTES_AT_ONCE
        end = min(first + QUOTES_AT_ONCE, own.quote_count)
    for k in range(first, end):
        other = finder.tangent(k)
        SLICE_DERIVATIVES.keep((own.quotes, k), other)
        if k == direction:
            tangent = other
    return tangent
