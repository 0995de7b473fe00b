# Early exercise, as a function of the European price.
#
# The signed intrinsic value X, which is the spread less the strike with the option's sign, is taken
# as a Brownian motion at the normal vol that the European price implies. With d its deviation to
# expiry, and rho the rate times the expiry, the premium for early exercise is
#
#     rho int_0^1 exp(-rho s) E[X_s; X_s > d sqrt(1 - s) beta(rho (1 - s))] ds.
#
# The boundary beta is one curve for every option. It is found by fixed-point iteration on the
# condition of smooth pasting, as in Andersen, Lake and Offengenden (2016), Journal of Computational
# Finance 20(1). This is a model, and `docs/method.md` gives its gap from a lattice.

cdef enum:
    EXERCISE_NODES = 48

# The boundary is fitted between these values of rho. Below the first the premium is rounding, and
# above the second the option is all but perpetual.
cdef double LEAST_RHO = 1e-13, MOST_RHO = 10.0
# The end of the range of rho over which the rule's gap was measured.
cdef double MOST_MEASURED_RHO = 0.5
MOST_INTEREST = MOST_MEASURED_RHO
# Further from the money, in deviations, a time value is too near rounding to give a curvature.
cdef double CURVED_WITHIN = 7.0


cdef struct ExerciseRule:
    # The tanh-sinh rule in sqrt(s), as the integrand is singular at both ends.
    double[EXERCISE_NODES] root, root_left, weight  # sqrt(s), sqrt(1 - s), and the weight
    # beta is sqrt(2 L) times this polynomial in 1 / (1 + L), where L = log(1 + 1 / (4 rho)). That
    # root has its limits at both ends, so one polynomial serves.
    double[ORDER] powers
    double middle
    double stretch


cdef ExerciseRule exercise_rule


cdef inline double boundary_at(const ExerciseRule* rule, double rho, double* slope) noexcept nogil:
    """The early-exercise boundary beta, in deviations, with its derivative by log(rho). Here rho
    is the interest rate times the time left."""
    cdef double depth = log1p(0.25 / fmax(rho, 1e-200)), place = 1.0 / (1.0 + depth), rise
    cdef double t = (place - rule.middle) * rule.stretch, root = sqrt(2.0 * depth)
    cdef double ratio = polynomial_with_slope(rule.powers, clip(t, -1.0, 1.0), &rise)
    rise *= rule.stretch * place * place if fabs(t) < 1.0 else 0.0
    slope[0] = (root * rise - ratio / root) / (1.0 + 4.0 * rho)
    return root * ratio


# The premium for a deviation of 1, and its derivatives.
cdef struct Premium:
    double value
    double by_intrinsic
    double curvature  # by the intrinsic value, twice
    double by_deviation
    double by_rho


cdef Premium premium_at(double intrinsic, double rho) noexcept nogil:
    cdef double[5][EXERCISE_NODES] terms
    cdef ExerciseRule rule = exercise_rule
    cdef double root, left, level, rise, z, bell, above, gain, decay, kink
    cdef Py_ssize_t j
    for j in range(EXERCISE_NODES):
        root, left = rule.root[j], rule.root_left[j]
        level = left * boundary_at(&rule, rho * left * left, &rise)
        z, decay = clip((intrinsic - level) / root, -40.0, 40.0), exp(-rho * root * root)
        bell, above = NORMAL_PEAK * exp(-0.5 * z * z), normal_cdf(z)
        gain, kink = intrinsic * above + root * bell, level * bell / root
        terms[0][j], terms[1][j] = decay * gain, decay * (above + kink)
        terms[2][j] = decay * (bell - kink * z) / root
        terms[3][j] = decay * (root * bell - kink * intrinsic)
        terms[4][j] = decay * ((1.0 - rho * root * root) * gain - kink * left * rise)
    return Premium(
        rho * dot(EXERCISE_NODES, rule.weight, terms[0]),
        rho * dot(EXERCISE_NODES, rule.weight, terms[1]),
        rho * dot(EXERCISE_NODES, rule.weight, terms[2]),
        rho * dot(EXERCISE_NODES, rule.weight, terms[3]),
        dot(EXERCISE_NODES, rule.weight, terms[4]),
    )


cdef double pasted(double beta, double rho) noexcept:
    """One fixed-point step for the exercise boundary, towards where the option's delta is 1."""
    cdef double missing = exp(-rho) * normal_cdf(-beta), pushed = 0.0
    cdef double root, left, weight, level, z, unused
    cdef Py_ssize_t j
    for j in range(EXERCISE_NODES):
        root, left = exercise_rule.root[j], exercise_rule.root_left[j]
        level = left * boundary_at(&exercise_rule, rho * left * left, &unused)
        z, weight = (beta - level) / root, rho * exercise_rule.weight[j] * exp(-rho * root * root)
        missing += weight * normal_cdf(-z)
        pushed += weight * level * NORMAL_PEAK * exp(-0.5 * z * z) / root
    return beta + beta * (missing - pushed) / (
        pushed + beta * NORMAL_PEAK * exp(-rho - 0.5 * beta * beta)
    )


cdef void fill_exercise_rule(ExerciseRule* rule) noexcept:
    cdef double[ORDER] ratios, depths
    cdef double step = 6.0 / EXERCISE_NODES, sinh, cosh, root, rest, scale
    cdef double low = 1.0 / (1.0 + log1p(0.25 / LEAST_RHO))
    cdef double high = 1.0 / (1.0 + log1p(0.25 / MOST_RHO))
    cdef Py_ssize_t j, _
    for j in range(EXERCISE_NODES):
        sinh_cosh(step * (j - 0.5 * (EXERCISE_NODES - 1)), &sinh, &cosh)
        root, rest = 1.0 / (1.0 + exp(-PI * sinh)), 1.0 / (1.0 + exp(PI * sinh))
        rule.root[j], rule.root_left[j] = root, sqrt(rest * (1.0 + root))
        rule.weight[j] = 2.0 * root * step * PI * cosh * root * rest
    rule.middle, rule.stretch = 0.5 * (low + high), 2.0 / (high - low)
    for j in range(ORDER):
        ratios[j], depths[j] = 1.0, 1.0 / (rule.middle + chebyshev.node[j] / rule.stretch) - 1.0
    for _ in range(16):  # each pass gains most of a digit
        fit_polynomial(ratios, rule.powers)
        for j in range(ORDER):
            scale = sqrt(2.0 * depths[j])
            ratios[j] = pasted(scale * ratios[j], 0.25 / expm1(depths[j])) / scale
    fit_polynomial(ratios, rule.powers)


fill_exercise_rule(&exercise_rule)


# An American price, and how it moves. With P the European price and x the signed intrinsic value, a
# first derivative is gain P' + by_intrinsic x'. A second is gain P'' + curvature u u, where u is
# bend_by_intrinsic x' + bend_by_price P'.
cdef struct American:
    double price
    double gain
    double by_intrinsic
    double curvature
    double bend_by_intrinsic
    double bend_by_price
    double by_rho  # with the undiscounted European price held


cdef American american_of(double european, double intrinsic, double discount) noexcept nogil:
    cdef American held = American(european, 1.0, 0.0, 0.0, 0.0, 0.0, -european)
    cdef American exercised = American(intrinsic, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
    cdef double rho = -log(discount), unused
    if not (rho > 0.0 and european == european):  # with no interest to earn, waiting costs nothing
        return held
    cdef double d = implied_deviation(intrinsic, european / discount - fmax(intrinsic, 0.0), True)
    if intrinsic > 0.0 and intrinsic >= d * boundary_at(&exercise_rule, rho, &unused):
        return exercised
    if not fabs(intrinsic) < 35.0 * d:  # further out, the normal density underflows
        return held
    cdef double x = intrinsic / d, bell = NORMAL_PEAK * exp(-0.5 * x * x), delta = normal_cdf(x)
    cdef Premium premium = premium_at(x, rho)
    cdef double per_value = premium.by_deviation / bell  # by the undiscounted European price
    if european + d * premium.value <= intrinsic:
        return exercised
    return American(
        european + d * premium.value, 1.0 + per_value / discount,
        premium.by_intrinsic - per_value * delta,
        (premium.curvature - per_value * bell) / d if fabs(x) < CURVED_WITHIN else 0.0,
        1.0 + x * delta / bell, -x / (bell * discount), d * premium.by_rho - european,
    )


@cython.no_gc
@cython.final
cdef class EuropeanTwin(Equation):
    """The equation whose root is the European price of an option with the American price
    `target`."""

    cdef double intrinsic, discount, target

    cdef double excess(self, double european) except? -1 nogil:
        return american_of(european, self.intrinsic, self.discount).price - self.target


def early_exercise(europeans, intrinsics, discounts):
    """American prices and their derivatives, from European prices. There is a row for each field
    of `American`, and a column for each option."""
    cdef Buffer european = Buffer(europeans), intrinsic = Buffer(intrinsics, european.size)
    cdef Buffer discount = Buffer(discounts, european.size)
    result = numpy.empty((european.size, sizeof(American) // sizeof(double)))
    cdef Buffer out = Buffer(result, writable=True)
    cdef Py_ssize_t i
    with nogil:
        for i in range(european.size):
            (<American*>out.data)[i] = american_of(
                european.data[i], intrinsic.data[i], discount.data[i]
            )
            if i % 65536 == 65535:
                check_signals()
    return result.T


def european_twins(americans, intrinsics, discounts):
    """Invert the rule for early exercise: give the European price of each American one, or NaN
    for one that is not above its payoff."""
    cdef Buffer american = Buffer(americans), intrinsic = Buffer(intrinsics, american.size)
    cdef Buffer discount = Buffer(discounts, american.size)
    result = numpy.array(americans)
    cdef Buffer out = Buffer(result, writable=True)
    cdef EuropeanTwin twin = <EuropeanTwin>blank(EuropeanTwin)
    cdef double least
    cdef Py_ssize_t i
    for i in range(american.size):
        twin.intrinsic, twin.discount = intrinsic.data[i], discount.data[i]
        twin.target = american.data[i]
        least = fmax(twin.intrinsic, 0.0)
        if twin.discount < 1.0 and twin.target > least:
            out.data[i] = twin.root(
                least * twin.discount, least - twin.target, twin.target, twin.excess(twin.target)
            )
        elif twin.discount < 1.0 and twin.intrinsic > 0.0:
            out.data[i] = NAN
        PyErr_CheckSignals()
    return result
