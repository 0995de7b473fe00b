# The problem that a quadrature rule is given: expectations for a call on A - B - K.
#
# A and B are the weighted legs, in the order that `is_mirrored` picks. The nodes run over the
# values of B, the outer leg, and at each of them A, the inner leg, is compared with B + K.

# The integrals. A rule computes the first `Integral.term_count` of them.
cdef enum:
    VALUE = 0  # E[(A - B - K)+]
    BALANCE = 1  # the difference of two integrals for P(exercise): zero, so a true test of the rule
    CASH = 2  # P(exercise)
    INNER = 3  # E[A; exercise]
    OUTER = 4  # E[B; exercise]
    INNER_GAMMA = 5  # second derivatives by the means of A and B; the mixed one with its sign lost
    CROSS_GAMMA = 6
    OUTER_GAMMA = 7
# For a digital, the inner and outer gammas are the parts of its deltas that come from the boundary
# of exercise. Derivatives by parameters take the gammas' places, and go on from there.

cdef enum:
    PRICE_TERMS = 2
    DIGITAL_TERMS = 5
    GAMMA_TERMS = 8
    COPULA_LANES = 3
    MAX_TERMS = DIGITAL_TERMS + 2 * LANES + COPULA_LANES

# How the tolerance is spent: on the rule's estimate, which is reported doubled, and on each of
# the four tails left out of the range.
cdef double RULE_SHARE = 0.3, TAIL_SHARE = 1.0 / 64.0
# A shift or a Normal leg can dwarf the forwards and the strike. The scale is then no less than this
# share of the prices that the integral runs over.
cdef double LEAST_SCALE = 1e-3


cdef struct ScaledLeg:
    bint linear  # its value is level + unit * y, and not level * exp(y)
    double unit  # the leg's weight if it is linear, else its mean
    double weight
    double mean
    double level  # the leg's value at y = 0
    double least  # its range
    double most
    double slide  # as in `Row`


# What is paid on exercise, over the payoff's unit, as the coefficients in
#
#     intrinsic * (A - B - K) + cash + inner * A + outer * B.
cdef struct Payment:
    double intrinsic  # 0 for a digital
    double cash
    double inner
    double outer


cdef struct Integral:
    double strike  # K, such that A = B + K is a value that A can take at every node
    double size  # of the prices that the integral runs over
    double scale
    double tol  # the error allowed to the rule's estimate, as a share of the scale
    double put  # 1 to integrate over the put's exercise region and use parity, else 0
    double error  # the rule's estimate: the largest over the terms, each times its weight
    bint mirrored  # whether A is leg 2
    int term_count
    Py_ssize_t node_count  # how many were evaluated
    double[MAX_TERMS] total  # those of the call, less `put` times parity
    ScaledLeg inner  # A
    ScaledLeg outer  # B
    # The rest serves only the rules that run over a range of B.
    double start
    double end
    # Whether the range stops short of a constant A's step, and if so, that step's part in BALANCE.
    bint skips_step
    double step_balance
    Payment payment
    # The `DerivativePass` whose terms are wanted, or NULL. A struct cannot hold a typed object.
    void* derivative_pass
    double pivot  # c, the value of B about which the price is expanded
    double[MAX_TERMS] weight  # turns each term's error into a share of its own scale


cdef inline double value_by_y(ScaledLeg leg, double value) noexcept nogil:
    """The derivative of a weighted leg's value by its centred log-price y."""
    return leg.unit if leg.linear else value


cdef inline double value_by_mean(ScaledLeg leg, double value) noexcept nogil:
    """The derivative of the leg's value by its mean."""
    return 1.0 if leg.linear else value * (1.0 / leg.mean)


cdef inline bint has_gammas(const Integral* integral) noexcept nogil:
    return integral.term_count == GAMMA_TERMS and integral.derivative_pass == NULL


cdef inline bint needs_density(const Integral* integral) noexcept nogil:
    """Whether any integral that is wanted has the copula's density as a factor."""
    cdef bint is_digital = not integral.payment.intrinsic
    return has_gammas(integral) or (is_digital and integral.derivative_pass != NULL)


cdef inline double tol_by_size(const Row* row, double tol) noexcept nogil:
    """A tolerance that is a share of `Integral.size`, and is tight enough for any forwards and
    strike."""
    cdef bint dwarfed = row.signed1 or row.signed2 or fabs(row.shift1) + fabs(row.shift2) > 0.0
    return LEAST_SCALE * tol if dwarfed else tol


cdef inline void pose(
    Integral* integral, const Row* row, double tol, int term_count, double normal_deviations
) noexcept nogil:
    """Set up the integral for a row. `normal_deviations` is the sum of its Normal legs'
    deviations."""
    cdef double first = row.weight1 * row.forward1, second = row.weight2 * row.forward2
    cdef bint mirrored = is_mirrored(row)
    integral.mirrored, integral.strike = mirrored, -row.strike if mirrored else row.strike
    integral.inner.mean = second if mirrored else first
    integral.outer.mean = first if mirrored else second
    integral.inner.slide = row.slide2 if mirrored else row.slide1
    integral.outer.slide = row.slide1 if mirrored else row.slide2
    integral.size = fabs(first) + fabs(second) + fabs(row.strike) + normal_deviations
    integral.scale = fmax(row.scale, LEAST_SCALE * integral.size)
    integral.tol, integral.term_count = RULE_SHARE * tol, term_count
    integral.put = 1.0 if integral.inner.mean - integral.outer.mean - integral.strike > 0.0 else 0.0
    integral.error, integral.node_count = 0.0, 0
