# Black's and Bachelier's formulas for the option that is out of the money, and their inverses.
#
# With M Mills' ratio, a = |x| / d and t = d / 2, where x is the log-moneyness and d the deviation,
# Black's price over sqrt(F K) is its vega, phi(a) exp(-t^2 / 2), times M(a - t) - M(a + t).
# Bachelier's, for x = K - F, is phi(a) times -d M'(a). So far tails keep their relative accuracy.

# Below this t the difference of the ratios would cancel, and six terms of its series reach
# rounding.
cdef double SERIES_BELOW = 0.1


cdef inline double mills_ratio(double z) noexcept nogil:
    if z < 0.0:
        return normal_cdf(-z) * exp(fmin(0.5 * z * z, LOG_LIMIT)) / NORMAL_PEAK
    return normal_ratio(z) / NORMAL_PEAK


cdef double value_per_vega(double x, double deviation, bint linear) noexcept nogil:
    cdef double a = fmin(fabs(x) / deviation, 1e4), t = 0.0 if linear else 0.5 * deviation
    if t > SERIES_BELOW:
        return mills_ratio(a - t) - mills_ratio(a + t)
    # The derivatives of M follow from M' = a M - 1.
    cdef double even = mills_ratio(a), odd = fma(a, even, -1.0), factor = -deviation, total = 0.0
    cdef int n
    for n in range(1, 13, 2):
        total += factor * odd
        even = a * odd + n * even
        odd = a * even + (n + 1) * odd
        factor *= t * t / ((n + 1) * (n + 2))
    return total


cdef inline double log_vega(double x, double deviation, bint linear) noexcept nogil:
    """The logarithm of an option's derivative by the deviation, for a forward of 1."""
    cdef double a = x / deviation
    return log(NORMAL_PEAK) - 0.5 * a * a + (
        0.0 if linear else 0.5 * x - 0.125 * deviation * deviation
    )


cdef inline double time_value(double x, double deviation, bint linear) noexcept nogil:
    return exp(log_vega(x, deviation, linear)) * value_per_vega(x, deviation, linear)


cdef double implied_deviation(double x, double value, bint linear) noexcept nogil:
    """The deviation at which an out-of-the-money option has this value, by Newton's method on
    the logarithms of both. The start is too low and the function concave, so no step overshoots."""
    cdef double target = log(fmax(value, TINY)), ratio, step
    cdef double bound = fabs(x) + value / NORMAL_PEAK  # of Bachelier's value, over phi(a)
    cdef double depth = (log(bound) if linear else fmin(x, 0.0)) - target
    cdef double deviation = fmax(
        value * (1.0 if linear else exp(-0.5 * x)) / NORMAL_PEAK,
        fabs(x) / sqrt(2.0 * (fmax(depth, 0.0) + 1.0 + (0.0 if linear else fabs(x)))),
    )
    cdef int _
    if not value > 0.0:
        return 0.0
    for _ in range(100):  # five are usual; a price next to its upper bound takes forty
        ratio = value_per_vega(x, deviation, linear)
        step = (target - log_vega(x, deviation, linear) - log(ratio)) * ratio / deviation
        if fabs(step) < 1e-5:  # logarithms round more coarsely than the values themselves
            step = log(value / fmax(time_value(x, deviation, linear), TINY)) * ratio / deviation
        deviation *= exp(clip(step, -1.0, 3.0))
        if not fabs(step) > 1e-9:  # the error left is its square
            break
    return deviation


def implied_deviations(distances, time_values, bint linear, result):
    """Write the deviation that each out-of-the-money value implies. If `linear`, the distances
    are K - F; if not, they are log(K / F), and the values are for a forward of 1."""
    cdef Buffer x = Buffer(distances), value = Buffer(time_values, x.size)
    cdef Buffer out = Buffer(result, x.size, writable=True)
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.size):
            out.data[i] = implied_deviation(x.data[i], value.data[i], linear)
            if i % 65536 == 65535:
                check_signals()
