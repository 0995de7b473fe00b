# Derivatives by the model's parameters, over the rows of one call.

cdef double DERIVATIVE_PASS_TOL = 1e-9  # for the price's own terms; `weigh_derivatives` widens it
# Past this, the h-functions are so steep that their rounding would show in a difference.
cdef double HIGHEST_RIDGE = 2e3
cdef double LEAST_TIME = 1e-290  # a shorter one has no step, and counts as the day of the fixing
SHORTEST_TIME = LEAST_TIME
# The tables that are kept for the runs of one call that share a leg and a time.
cdef Py_ssize_t KEPT_DERIVATIVE_BYTES = 4 << 20


cdef bint has_same_scores(CopulaKernel first, CopulaKernel second) noexcept:
    """Whether two copulas give a margin the same scores. One point tells, as scores that depend on
    a parameter do so everywhere."""
    cdef double p = 0.01, q = 0.99
    cdef Margin one, two
    one.a[0] = one.b[0] = two.a[0] = two.b[0] = 0.0
    first.load(0, 1, &p, &q, &one)
    second.load(0, 1, &p, &q, &two)
    return one.a[0] == two.a[0] and one.b[0] == two.b[0]


@cython.no_gc
@cython.final
cdef class Passes(Kept):
    """The variables of one leg, or of the copula, in sets that one pass over the nodes can take."""

    cdef list each  # a `LegPass`, or the copula's parts with a `CopulaStencils`
    cdef list places  # for each of those, each bump's rows of the result


cdef LegPass leg_pass(LawDerivatives derivatives):
    cdef LegPass wanted = <LegPass>blank(LegPass)
    wanted.derivatives, wanted.weight_lane = derivatives, -1
    return wanted


@cython.no_gc
@cython.final
cdef class CopulaStencils:
    """The copula with each of its parameters moved in turn, to the two points of a finite
    difference."""

    cdef int count
    cdef Stencil[COPULA_LANES] stencils
    cdef double[COPULA_LANES] sizes
    cdef list moved_parts  # for each bump, the copula's parts at the stencil's two points

    def __init__(self, list bumps, list parts):
        cdef Stencil stencil
        cdef Bump bump
        self.moved_parts = []
        for bump in bumps:
            stencil = stencil_per_size(bump.room, bump.fineness or 1.0)
            ones, twos = bump.recompile(stencil.move1), bump.recompile(stencil.move2)
            # The lengths differ if a mixture's weight is zero.
            if not (bump.fineness and len(ones) == len(twos) == len(parts)):
                ones, twos, stencil.first = parts, parts, NAN
            self.stencils[self.count], self.sizes[self.count] = stencil, bump.room[0]
            self.moved_parts.append((ones, twos))
            self.count += 1


@cython.no_gc
@cython.final
cdef class DerivativeBatch(AdaptiveBatch):
    cdef object bumps_at, copula_bumps_at
    cdef NumberTable codes
    cdef Cache kept
    cdef DerivativePass current  # the pass that is being made
    cdef double[COPULA_LANES] weight_rates  # of the present part, in its mixture
    # The present pass's derivatives are added to the result: each link's term, over its size.
    cdef int link_count, term_count
    cdef int[2 * MAX_TERMS] link_term
    cdef Py_ssize_t[2 * MAX_TERMS] link_place
    cdef double[2 * MAX_TERMS] link_size

    cdef Passes passes_of(self, int side, Py_ssize_t i, Law law):
        """The passes that differentiate by leg 1, by leg 2 or, as side 2, by the copula."""
        cdef double time = self.time(side, i) if side < 2 else 1.0
        # A leg that fixes today has no law to move, and its copula then has no effect.
        if side == 2 and not fmin(self.time(0, i), self.time(1, i)) > LEAST_TIME:
            time = 0.0
        cdef tuple key = (side, value_at(&self.codes.columns[side], i), time)
        cdef Passes passes = <Passes>self.kept.find(key)
        if passes is not None:
            return passes
        passes = <Passes>blank(Passes)
        passes.each, passes.places = [], []
        if time > LEAST_TIME and side == 2:
            self.add_copula_passes(passes, i)
        elif time > LEAST_TIME:
            for run, leg, time, weight in (self.leg2 if side else self.leg1).components(i, time):
                bumps = self.bumps_at(side, i, run, time)
                self.add_leg_passes(passes, bumps, leg, time, weight, law)
        self.kept.keep(key, passes)
        return passes

    cdef int add_copula_passes(self, Passes passes, Py_ssize_t i) except -1:
        parts, bumps = self.copula_bumps_at(i)
        for start in range(0, len(bumps), COPULA_LANES):
            some = bumps[start:start + COPULA_LANES]
            passes.each.append((parts, CopulaStencils([bump for bump, _ in some], parts)))
            passes.places.append([places for _, places in some])
        return 0

    cdef int add_leg_passes(
        self, Passes passes, list bumps, Leg leg, double time, double weight, Law whole
    ) except -1:
        """Add the passes for one of the laws that make up the law `whole`."""
        cdef Law law = leg.law_at(time, 0, 0)
        cdef LegPass wanted
        cdef Bump bump
        if weight == 1.0:  # the passes of a sole law must not depend on whether it is in a blend
            bumps = [each for each in bumps if (<Bump>each[0]).kind != BY_WEIGHT]
        if leg.is_surface:
            bumps = [each for each in bumps if leg.surface_at(0).feels(each[0], time, time)]
        for start in range(0, len(bumps), LANES):
            some = [bump for bump, _ in bumps[start:start + LANES]]
            wanted = leg_pass(differentiate_law(leg, law, time, some))
            wanted.is_in_blend = whole.component_count or weight != 1.0
            wanted.component = Component(<void*>law, weight, whole.centre - law.centre, 1.0)
            for lane, bump in enumerate(some):
                if bump.kind == BY_WEIGHT:
                    wanted.weight_lane = lane
            passes.each.append(wanted)
            passes.places.append([places for _, places in bumps[start:start + LANES]])
            passes.size += wanted.derivatives.size
        return 0

    cdef int link(self, list places, const double* sizes, const bint* sound) except -1:
        cdef Py_ssize_t lane
        for lane, own in enumerate(places):
            for place in own:
                self.link_term[self.link_count] = self.term_count
                self.link_place[self.link_count] = place
                is_sound = sound == NULL or sound[lane]
                self.link_size[self.link_count] = sizes[lane] if is_sound else NAN
                self.link_count += 1
            self.term_count += 1
        return 0

    cdef LegPass begin_leg(self, Passes passes, Py_ssize_t turn, Law law):
        if turn >= len(passes.each):
            return leg_pass(zero_derivatives(law, 0))
        cdef LegPass wanted = passes.each[turn]
        self.link(passes.places[turn], wanted.derivatives.sizes, wanted.derivatives.sound)
        return wanted

    cdef int price_run(self, Py_ssize_t first, Py_ssize_t last) except -1:
        cdef Py_ssize_t i = self.index(first), turn, index, row
        cdef Law law1 = self.leg1.law_at(self.time(0, i), i, 0)
        cdef Law law2 = self.leg2.law_at(self.time(1, i), i, 1)
        cdef Passes one = self.passes_of(0, i, law1), two = self.passes_of(1, i, law2)
        cdef Passes joint = self.passes_of(2, i, None)
        cdef CopulaStencils copula
        cdef CopulaPart part
        for turn in range(max(len(one.each), len(two.each), len(joint.each))):
            self.link_count = self.term_count = self.current.copula_count = 0
            self.current.leg1 = self.begin_leg(one, turn, law1)
            self.current.leg2 = self.begin_leg(two, turn, law2)
            parts, row, copula = self.parts, i, None
            if turn < len(joint.each):
                (parts, copula), row = joint.each[turn], 0
                self.current.copula_count, self.current.stencils = copula.count, copula.stencils
                self.link(joint.places[turn], copula.sizes, NULL)
            self.request.term_count = DIGITAL_TERMS + self.term_count
            for index, part in enumerate(parts):
                if copula is not None:
                    self.begin_part(part, index, copula)
                if part.weight(row) > 0.0:
                    self.price_part(law1, law2, part.kernel(row), part.weight(row), first, last)
        return PyErr_CheckSignals()

    cdef int begin_part(self, CopulaPart part, Py_ssize_t index, CopulaStencils copula) except -1:
        cdef CopulaPart first, second
        cdef DerivativePass current = self.current
        cdef int lane, k
        current.kernels = []
        for lane, (ones, twos) in enumerate(copula.moved_parts):
            first, second = <CopulaPart?>ones[index], <CopulaPart?>twos[index]
            self.weight_rates[lane] = difference(
                current.stencils[lane], part.weight(0), first.weight(0), second.weight(0)
            )
            moves = first.values.values[:first.values.width - 1] != (
                part.values.values[:part.values.width - 1]
            )
            if moves and not part.kernel(0).ridge_height < HIGHEST_RIDGE:
                moves, self.weight_rates[lane] = False, NAN
            for k in range(2):
                current.kernel_of[lane][k] = NULL
                if moves:
                    current.kernels.append((second if k else first).kernel(0))
                    current.kernel_of[lane][k] = <void*>current.kernels[len(current.kernels) - 1]
            current.keeps_scores[lane] = moves and has_same_scores(part.kernel(0), first.kernel(0))
        return 0

    cdef JointLaw joint_law(
        self, Law law1, Law law2, CopulaKernel copula, const Row* row, Py_ssize_t row_count
    ):
        cdef double tol = tol_by_size(row, DERIVATIVE_PASS_TOL)
        cdef LawDerivatives first = self.current.leg1.derivatives
        cdef double tail = fmin(first.tail(), self.current.leg2.derivatives.tail())
        return joined(law1, law2, copula, is_mirrored(row), tol, tail, row_count)

    cdef int add_row(
        self, JointLaw joint, const Row* row, Py_ssize_t i, double weight
    ) except -1 nogil:
        cdef Integral integral
        cdef Result result
        cdef const Payoff* payoff = &self.request.payoff
        cdef int k, term, first_of_copula = self.term_count - self.current.copula_count
        cdef Status status = solve_row(joint, row, &self.request, self.scratch, &integral, &result)
        cdef bint is_met = status == MET
        # A digital needs the copula's density, which rounding spoils next to perfect dependence.
        # And a spread with no variance has no nodes.
        is_met &= not payoff.is_digital or joint.copula.ridge_height < HIDDEN_RIDGE
        is_met &= not (joint.inner.certain and joint.outer.certain)
        cdef double side = exercise_side(row, &integral) if payoff.is_digital else 1.0
        cdef double unit = row.discount * side, derivative
        unit *= payoff_unit(payoff, row, integral.scale) if is_met else NAN
        for k in range(self.link_count):
            term = self.link_term[k]
            derivative = weight * unit * integral.total[DIGITAL_TERMS + term]
            if term >= first_of_copula:
                derivative += self.weight_rates[term - first_of_copula] * result.output[PRICE]
            self.out[self.link_place[k] * self.size + i] += derivative / self.link_size[k]
        return self.count_nodes(integral.node_count)


def price_derivatives(
    Leg leg1 not None, Leg leg2 not None, list parts not None, Rows rows not None, int count,
    NumberTable codes not None, bumps_at, copula_bumps_at,
):
    """The price's derivatives by `count` variables, as flat rows, with NaN where the quadrature
    nodes cannot give one.

    The model has three parts: leg 1, leg 2 and the copula. `codes` has a column for each, in which
    rows that share that part have equal numbers. `bumps_at(side, row, run, time)` lists the bumps
    of the marginal that one run of a leg has in a row, each with the rows of the result that it
    adds to. `copula_bumps_at(row)` returns a row's compiled copula, and such a list.
    """
    cdef DerivativeBatch batch = <DerivativeBatch>blank(DerivativeBatch)
    result = numpy.zeros((count, rows.size))
    cdef Buffer out = Buffer(result, writable=True)
    batch.bumps_at, batch.codes, batch.kept = bumps_at, codes, Cache(KEPT_DERIVATIVE_BYTES)
    batch.copula_bumps_at = copula_bumps_at
    batch.current = <DerivativePass>blank(DerivativePass)
    batch.begin(leg1, leg2, parts, rows, 0)
    batch.out, batch.has_arrays = out.data, batch.has_arrays or codes.arrays is not None
    batch.ask(rows.payoff, DERIVATIVE_PASS_TOL)
    batch.request.derivative_pass = <void*>batch.current
    batch.price_by_model(codes)
    return result


BUMPS_AT_ONCE = LANES
