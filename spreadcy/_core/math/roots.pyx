# The root of one equation in one unknown, between two points that bracket it.


cdef class Equation:
    cdef double excess(self, double x) except? -1 nogil:
        """The equation's left side less its right, at x. A subclass supplies it."""
        return NAN

    cdef double root(
        self, double under, double under_by, double over, double over_by
    ) except? -1 nogil:
        """Solve the equation to rounding by the secant method, from a point whose excess is
        `under_by` <= 0 and one whose excess is `over_by` >= 0. A step that would leave the
        bracket halves it instead."""
        cdef double x = over, gap = over_by, earlier = under, earlier_gap = under_by, step
        cdef int _
        for _ in range(100):  # four are usual
            if gap == 0.0:
                break
            step = gap * (earlier - x) / (gap - earlier_gap)
            if fabs(step) < 1e-12 * fabs(x):  # the error left is far below this step
                return x + step
            if not (x + step - under) * (x + step - over) <= 0.0:
                step = 0.5 * (under + over) - x
            earlier, earlier_gap, x = x, gap, x + step
            gap = self.excess(x)
            if gap < 0.0:
                under = x
            else:
                over = x
            if fabs(over - under) < 1e-14 * fabs(x):
                break
        return x
