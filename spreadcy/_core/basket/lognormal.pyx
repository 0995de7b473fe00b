# A sum of three lognormal legs under a Gaussian vine. Given one leg, the other two are lognormal,
# so if their weights have opposite signs each node is one row of the lognormal block.


cdef struct LognormalLeg:
    double mean  # of the weighted leg, with its sign
    double deviation
    double correlation  # with the leg that is given


@cython.no_gc
@cython.final
cdef class GivenOneLognormal(Integrand):
    cdef LognormalLeg given, bought, sold
    cdef double strike, correlation  # the second is of the other two, given the first
    cdef Request request
    cdef LognormalBlock* block

    cdef int fill(self, Py_ssize_t n, const double* z, double* values) except -1 nogil:
        cdef LognormalBlock* block = self.block
        cdef LognormalLeg given = self.given, bought = self.bought, sold = self.sold
        cdef double first = bought.correlation * bought.deviation
        cdef double second = sold.correlation * sold.deviation
        cdef double[LOGNORMAL_NUMBERS] usual
        cdef Py_ssize_t i, k
        for k in range(LOGNORMAL_NUMBERS):
            usual[k] = 0.0 if k == KNOWN1 or k == KNOWN2 or k == SHIFT1 or k == SHIFT2 else 1.0
        usual[SIGN], usual[CORRELATION] = -1.0, self.correlation
        usual[VOL1] = bought.deviation * sqrt(1.0 - bought.correlation ** 2)
        usual[VOL2] = sold.deviation * sqrt(1.0 - sold.correlation ** 2)
        for k in range(LOGNORMAL_NUMBERS):
            for i in range(n):
                block.numbers[k][i] = usual[k]
        for i in range(n):
            block.numbers[FORWARD1][i] = bought.mean * exp(first * (z[i] - 0.5 * first))
            block.numbers[FORWARD2][i] = -sold.mean * exp(second * (z[i] - 0.5 * second))
            block.numbers[STRIKE][i] = self.strike - given.mean * exp(
                given.deviation * (z[i] - 0.5 * given.deviation)
            )
        price_lognormal_block(block, n, &self.request, 1)
        for i in range(n):
            values[i] = bell_at(z[i]) * block.output[PRICE][i]
        return 0


cdef inline double partial_correlation(double both, double first, double second) noexcept nogil:
    return (both - first * second) / sqrt((1.0 - first * first) * (1.0 - second * second))


cdef bint lognormal_put(
    Basket basket, double strike, double tol, LognormalBlock* block, Estimate* result
) except -1:
    """Price a put on a sum of three lognormal legs under a Gaussian vine. Return false if the
    basket is of another kind, or if the tolerance is not met."""
    cdef LognormalLeg[3] legs
    cdef double[3] apart  # the correlation of the two legs other than each
    cdef WeightedLeg leg
    cdef Link link
    cdef double widest = 0.0, total = 0.0
    cdef int k, given = -1, one, two
    for k, link in enumerate((basket.pair, basket.to_third, basket.to_second)):
        apart[k] = (<CopulaKernel>link.kernels[0]).correlation if link.count == 1 else NAN
    apart[0] = apart[1] * apart[2] + apart[0] * sqrt((1.0 - apart[1] ** 2) * (1.0 - apart[2] ** 2))
    for k, leg in enumerate((basket.first, basket.second, basket.third)):
        if not leg.law.normal or leg.law.linear or not fabs(apart[k]) < 1.0:
            return False
        legs[k].deviation = leg.law.deviation
        legs[k].mean = leg.unit * exp(leg.centre + 0.5 * legs[k].deviation ** 2)
        strike, total = strike - leg.base, total + fabs(legs[k].mean)
        widest = fmax(widest, legs[k].deviation)
    for k in range(3):  # the leg that moves least gives the smoothest integrand
        if legs[(k + 1) % 3].mean * legs[(k + 2) % 3].mean < 0.0 and (given < 0 or (
            fabs(legs[k].mean) * legs[k].deviation < fabs(legs[given].mean) * legs[given].deviation
        )):
            given = k
    if given < 0:
        return False
    one, two = (given + 1) % 3, (given + 2) % 3
    one, two = (one, two) if legs[one].mean > 0.0 else (two, one)
    cdef GivenOneLognormal outer = <GivenOneLognormal>blank(GivenOneLognormal)
    legs[one].correlation, legs[two].correlation = apart[two], apart[one]
    outer.given, outer.bought, outer.sold = legs[given], legs[one], legs[two]
    outer.strike, outer.block = strike, block
    outer.correlation = partial_correlation(apart[given], apart[one], apart[two])
    outer.request.tol = INNER_SHARE * tol / (total + fabs(strike))
    outer.request.term_count = PRICE_TERMS
    cdef double reach = widest - normal_quantile(TAIL_SHARE * outer.request.tol, 1.0)
    if not line_trapezoid(outer, -reach, reach, OUTER_SHARE * tol, result, LOGNORMAL_TRUST):
        return False
    result.error += INNER_SHARE * tol
    return True
