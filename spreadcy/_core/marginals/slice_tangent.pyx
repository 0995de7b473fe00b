# How a slice's kernels move with its quotes, with no new fit; and how a stretch of it then moves.
#
# The fit sets the gradient g of its dual to zero. So a move of the quotes moves the multipliers by
# -H^-1 dg, where H is the Hessian. The grid and the prior follow the quotes too, so dg is a
# difference of the whole gradient, at fixed multipliers.

# A direction is the place of one quote, whose deviation grows in proportion; or one of these.
cdef enum:
    NO_DIRECTION = -1
    IN_PARALLEL = -2  # every deviation grows by the least of them, as in a vega
    IN_PROPORTION = -3  # each grows by itself, as with more time to expiry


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


cdef SmileFitter fitter_near(Slice own, const double* deviations, double* gradient):
    """A smile fitter for slightly moved quotes, which keeps the slice's own Lagrange
    multipliers. It writes the gradient of its dual objective there."""
    cdef SmileFitter fitter = fitter_of(own.quote_count, own.x, deviations, own.linear)
    fitter.lay_out_kernels()
    fitter.price_kernels(0.0)
    memcpy(fitter.multiplier, own.multiplier, sizeof(own.multiplier))
    memcpy(fitter.slack, own.slack, sizeof(own.slack))
    fitter.dual(fitter.multiplier, gradient)
    return fitter


cdef int differentiate_fit(Slice own, Py_ssize_t direction, double* rates) except -1:
    cdef double[MOST_TERMS] rise, fall, step
    cdef double[MOST_KERNELS] tilt
    cdef Py_ssize_t k, n = own.quote_count
    cdef bytes room = PyBytes_FromStringAndSize(NULL, 2 * n * sizeof(double))
    cdef double* moved = <double*>PyBytes_AsString(room)
    cdef double least = INFINITY, move
    for k in range(n):
        least = fmin(least, own.deviation[k])
    for k in range(n):
        move = own.deviation[k] if direction == k or direction == IN_PROPORTION else 0.0
        move = STEP * (least if direction == IN_PARALLEL else move)
        moved[k], moved[n + k] = own.deviation[k] + move, own.deviation[k] - move
    cdef SmileFitter here = fitter_near(own, own.deviation, step)
    cdef SmileFitter up = fitter_near(own, moved, rise), down = fitter_near(own, moved + n, fall)
    for k in range(here.terms):
        rise[k] = (rise[k] - fall[k]) * (0.5 / STEP)
    here.newton_step(rise, step)
    here.fill_tilts(step, tilt)
    for k in range(3 * own.count):
        rates[k] = (up.weight[k] - down.weight[k]) * (0.5 / STEP)
    for k in range(own.count):
        rates[k] += here.weight[k] * tilt[k]
    return 0


cdef Tangent tangent_of(Slice own, Py_ssize_t direction):
    cdef tuple key = (own.quotes, direction)
    cdef Tangent tangent = <Tangent>SLICE_DERIVATIVES.find(key)
    if tangent is not None:
        return tangent
    cdef StretchGradient gradient
    cdef Py_ssize_t k, n = own.count
    tangent = <Tangent>blank(Tangent)
    tangent.size = 3 * n * sizeof(double)
    cdef double* rates = <double*>allocate(tangent.size)
    cdef double mass = 0.0, shift
    tangent.kernels = rates
    if n == 1:
        rates[0] = rates[1] = 0.0
        rates[2] = tangent.at_the_money = own.at_the_money
        return tangent
    differentiate_fit(own, direction, rates)
    fill_gradient(stretch_to(own, own.at_the_money), &gradient)
    # As in the fit itself, the mass and the mean are then kept exactly.
    for k in range(n):
        mass += rates[k]
    for k in range(n):
        rates[k] -= mass * own.weight[k]
    shift = dot(3 * n, gradient.shift, rates)
    for k in range(n):
        rates[n + k] -= shift
    tangent.at_the_money = dot(3 * n, gradient.call, rates) / exp(
        log_vega(0.0, own.at_the_money, own.linear)
    )
    SLICE_DERIVATIVES.keep(key, tangent)
    return tangent
