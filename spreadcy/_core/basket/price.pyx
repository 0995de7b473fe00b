# The rows of one call on a basket.

# The columns of a table of baskets. Those of each leg follow, in turn. A leg counts as its offset
# plus its multiple times its price, at its own time.
cdef enum:
    BASKET_STRIKE, BASKET_SIGN, BASKET_DISCOUNT, BASKET_COLUMNS

cdef enum:
    LEG_OFFSET, LEG_MULTIPLE, LEG_FORWARD, LEG_TIME, LEG_COLUMNS

cdef double LEAST_MULTIPLE = 1e-100  # stands in for a weight of 0


@cython.no_gc
@cython.final
cdef class BasketRow:
    cdef list legs  # each a `WeightedLeg`
    cdef double strike, sign, discount
    cdef double scale, size, law_error
    cdef double deviation, widening  # summed over the legs, as `narrow_digital_error` takes them
    cdef double[3] means
    cdef bint is_certain

    cdef int add_leg(self, Leg leg, const Column* columns, Py_ssize_t row) except -1:
        cdef WeightedLeg own = <WeightedLeg>blank(WeightedLeg)
        cdef double multiple = value_at(columns + LEG_MULTIPLE, row) or LEAST_MULTIPLE
        cdef double offset = value_at(columns + LEG_OFFSET, row)
        cdef double shift = value_at(leg.shifts(), row)
        cdef double forward = value_at(columns + LEG_FORWARD, row)
        cdef double time = value_at(columns + LEG_TIME, row)
        own.law = leg.law_at(time, row, len(self.legs))
        if own.law.is_capped:
            raise AccuracyError(HEAVY_TAIL)
        own.base = offset + multiple * (forward if own.law.linear else -shift)
        own.unit = multiple * (1.0 if own.law.linear else forward + shift)
        own.centre = own.law.centre
        self.means[len(self.legs)] = offset + multiple * forward
        self.scale += fabs(offset + multiple * forward)
        self.size += fabs(own.base) + fabs(own.unit) * (own.law.deviation if own.law.linear else 1)
        self.law_error += own.law.error
        self.deviation += fabs(own.unit) * own.law.deviation
        self.widening += widening_by_blur(own.law, own.unit)
        self.is_certain &= own.law.certain
        self.legs.append(own)
        return 0

    cdef Basket basket(self, list links, Py_ssize_t row, double direction, double tol):
        """Build one row's basket, with each leg multiplied by `direction`. `tol`, a share of the
        basket's size, sets how much of each tail may be left out."""
        cdef Basket basket = <Basket>blank(Basket)
        cdef WeightedLeg leg
        cdef Link link
        basket.size, basket.tail, basket.is_smooth = self.size, 1.0, True
        for leg in self.legs:
            leg.base, leg.unit = direction * leg.base, direction * leg.unit
            leg.reversed = leg.unit < 0.0
            leg.set_range(0.5 * TAIL_SHARE * fmin(tol, LOOSEST))
            basket.tail = fmin(basket.tail, leg.least_tail)
            basket.is_smooth &= not leg.law.is_smile and has_no_fine_detail(
                leg.law, unit_leg(leg.law, TAIL_SHARE * fmin(tol, LOOSEST))
            )
        built = [Link(parts, row) for parts in links]
        for link in built:
            basket.is_smooth &= not is_thin(link.ridge_height)
        basket.first, basket.second, basket.third = [None] * (3 - len(self.legs)) + self.legs
        basket.to_second, basket.to_third, basket.pair = [None] * (3 - len(built)) + built
        return basket

    cdef double intrinsic(self, int extreme) noexcept:
        """How far in the money the forwards are. `extreme` is 1 for a maximum, -1 for a minimum
        and 0 for a sum."""
        cdef double level = self.means[0]
        cdef Py_ssize_t k
        for k in range(1, len(self.legs)):
            level = extreme * fmax(extreme * level, extreme * self.means[k]) if extreme else (
                level + self.means[k]
            )
        return self.sign * (level - self.strike)

    cdef int solve(
        self, list links, Py_ssize_t row, int extreme, bint is_digital, double tol, void* scratch,
        Estimate* result,
    ) except -1:
        """Find the row's undiscounted price, with an absolute error of at most `tol`."""
        cdef double intrinsic = self.intrinsic(extreme)
        cdef double share = tol if is_digital else tol / self.size
        if self.is_certain:  # prices such as 80.1 and 5.1 are rounded, so a tie is one within that
            result[0] = Estimate(fmax(intrinsic, 0.0), 0.0)
            if is_digital:
                result.value = 0.5 if fabs(intrinsic) <= 2e-16 * self.size else intrinsic > 0.0
            return 0
        # A sum's option that is out of the money is the quicker, and parity gives the other.
        cdef double direction = extreme or (self.sign if intrinsic > 0.0 else -self.sign)
        cdef Basket basket = self.basket(links, row, direction, share)
        cdef double strike = direction * self.strike
        if extreme:
            option_on_maximum(basket, strike, self.sign == direction, is_digital, tol, result)
        else:
            if is_digital or basket.first is None or not lognormal_put(
                basket, strike, tol, <LognormalBlock*>scratch, result
            ):
                put_on_sum(basket, strike, is_digital, tol, result)
                result.error += 0.0 if is_digital else basket.rounding_of_sum()
            result.value = fmax(result.value, 0.0)
            if intrinsic > 0.0:
                result.value = 1.0 - result.value if is_digital else result.value + intrinsic
        result.value = clip(result.value, 0.0, 1.0 if is_digital else INFINITY)
        result.error += 0.25 * tol + (1.0 if is_digital else self.size) * (
            self.law_error + 30.0 * BREAK_CLEARANCE
        )
        if is_digital:
            result.error += narrow_digital_error(
                intrinsic, self.size, self.deviation, self.widening
            )
        return 0


def price_baskets(
    list legs not None, list links not None, NumberTable table not None, tuple shape not None,
    int extreme, bint is_digital, double tol, dict faults,
):
    """Price options on baskets of two or three legs. The result is two flat rows, of prices and of
    their errors, or two floats if `shape` is empty.

    `links` has the compiled copula of the two legs, or the three copulas of a `Vine`. If the dict
    `faults` is given, a row that cannot be priced is NaN, and its exception is stored in that dict.
    """
    cdef Py_ssize_t i, k, size = 1
    cdef AdaptiveBatch memory = <AdaptiveBatch>blank(AdaptiveBatch)
    cdef BasketRow row
    cdef Estimate found
    cdef Buffer out
    cdef double allowed
    memory.ask((False, 0.0, 0.0, 0.0, False, 0), tol)
    if (len(legs), len(links)) not in ((2, 1), (3, 3)):
        raise ValueError("expected two legs and one copula, or three of each")
    if table.width != BASKET_COLUMNS + LEG_COLUMNS * len(legs):
        raise ValueError("expected the columns of a table of baskets")
    for length in shape:
        size *= <Py_ssize_t>length
    table, legs = table.broadcast(shape), [(<Leg?>leg).broadcast(shape) for leg in legs]
    links = [[(<CopulaPart?>part).broadcast(shape) for part in parts] for parts in links]
    if shape:
        result = numpy.empty((2, size))
        out = Buffer(result, writable=True)
    for i in range(size):
        row = <BasketRow>blank(BasketRow)
        row.legs, row.is_certain = [], True
        row.strike = value_at(table.columns + BASKET_STRIKE, i)
        row.sign = value_at(table.columns + BASKET_SIGN, i)
        row.discount = value_at(table.columns + BASKET_DISCOUNT, i)
        row.scale = row.size = fabs(row.strike)
        try:
            for k in range(len(legs)):
                row.add_leg(legs[k], table.columns + BASKET_COLUMNS + LEG_COLUMNS * k, i)
            allowed = tol * (1.0 if is_digital else fmax(row.scale, LEAST_SCALE * row.size))
            row.solve(links, i, extreme, is_digital, allowed, memory.scratch, &found)
            if not (is_finite(row.discount * found.value) and found.error <= allowed):
                raise refusal(
                    UNRESOLVED if is_finite(found.value + found.error) else OVERFLOWED, row.strike,
                    tol, tol * found.error / allowed,
                )
        except (AccuracyError, InputError) as error:
            if faults is None:
                raise
            faults[i], found = error, Estimate(NAN, NAN)
        if not shape:
            return row.discount * found.value, row.discount * found.error
        out.data[i], out.data[size + i] = row.discount * found.value, row.discount * found.error
        PyErr_CheckSignals()
    return result
