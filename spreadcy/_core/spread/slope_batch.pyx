# Derivatives by the model's parameters, over rows that share one model and their times.

cdef double SLOPE_TOL = 1e-9  # for the price's own terms; `weigh_derivatives` widens it
# Past this, the slopes h1 and h2 are so steep that their rounding would show in a difference.
cdef double HIGHEST_RIDGE = 2e3


cdef bint has_same_scores(CopulaKernel first, CopulaKernel second) noexcept:
    """Scores that depend on a parameter do so everywhere, so one point will tell."""
    cdef double p = 0.01, q = 0.99
    cdef Margin one, two
    one.a[0] = one.b[0] = two.a[0] = two.b[0] = 0.0
    first.load(0, 1, &p, &q, &one)
    second.load(0, 1, &p, &q, &two)
    return one.a[0] == two.a[0] and one.b[0] == two.b[0]


@cython.no_gc
@cython.final
cdef class SlopeBatch(AdaptiveBatch):
    cdef Motions motions
    cdef double[COPULA_LANES] weight_slopes  # of the present part, in its mixture
    cdef list moved_parts  # for each cause, the copula's parts at the stencil's two points

    cdef int move_copula(self, list causes) except -1:
        cdef Stencil stencil
        self.motions.copula_count, self.moved_parts = len(causes), []
        for cause in causes:
            mover, fineness = cause.mover, cause.fineness
            stencil = stencil_per_size(cause.room, fineness or 1.0)
            ones, twos = mover(stencil.move1), mover(stencil.move2)
            # The lengths differ if a mixture's weight is zero.
            if not (fineness and len(ones) == len(twos) == len(self.parts)):
                ones, twos, stencil.first = self.parts, self.parts, NAN
            self.motions.stencils[len(self.moved_parts)] = stencil
            self.moved_parts.append((ones, twos))
        return 0

    cdef int begin_part(self, Py_ssize_t index) except -1:
        cdef CopulaPart part = self.parts[index], first, second
        cdef Motions motions = self.motions
        cdef int lane, k
        motions.kernels = []
        for lane, (ones, twos) in enumerate(self.moved_parts):
            first, second = <CopulaPart?>ones[index], <CopulaPart?>twos[index]
            self.weight_slopes[lane] = stencil_slope(
                motions.stencils[lane], part.weight(0), first.weight(0), second.weight(0)
            )
            moves = first.values.values[:first.values.width - 1] != (
                part.values.values[:part.values.width - 1]
            )
            if moves and not part.kernel(0).ridge_height < HIGHEST_RIDGE:
                moves, self.weight_slopes[lane] = False, NAN
            for k in range(2):
                motions.kernel_of[lane][k] = NULL
                if moves:
                    motions.kernels.append((second if k else first).kernel(0))
                    motions.kernel_of[lane][k] = <void*>motions.kernels[len(motions.kernels) - 1]
            motions.keeps_scores[lane] = moves and has_same_scores(part.kernel(0), first.kernel(0))
        return 0

    cdef JointLaw joint_law(self, Law law1, Law law2, CopulaKernel copula, const Row* row):
        cdef double tol = tol_by_size(row, SLOPE_TOL)
        return bind(law1, law2, copula, is_mirrored(row), tol, MOTION_TAIL, self.size)

    cdef int add_row(
        self, JointLaw joint, const Row* row, Py_ssize_t i, double weight
    ) except -1 nogil:
        cdef Integral integral
        cdef Result result
        cdef const Payoff* payoff = &self.request.payoff
        cdef int k, first_of_copula = self.output_count - self.motions.copula_count
        cdef Status status = solve_row(joint, row, &self.request, self.scratch, &integral, &result)
        cdef bint is_met = status == MET
        # A digital needs the copula's density, which rounding spoils next to perfect dependence.
        # And a spread with no variance has no nodes.
        is_met &= payoff.margin != 0.0 or joint.copula.ridge_height < HIDDEN_RIDGE
        is_met &= not (joint.inner.certain and joint.outer.certain)
        cdef double unit = row.discount * (1.0 if payoff.margin else exercise_side(row, &integral))
        unit *= payoff_unit(payoff, row, integral.scale) if is_met else NAN
        for k in range(self.output_count):
            self.out[k * self.size + i] += weight * unit * integral.total[DIGITAL_TERMS + k]
            if k >= first_of_copula:
                self.out[k * self.size + i] += (
                    self.weight_slopes[k - first_of_copula] * result.output[PRICE]
                )
        return self.count_nodes(integral.node_count)


def price_slopes(
    Leg leg1 not None, Leg leg2 not None, list parts not None, Rows rows not None,
    tuple times not None, list of_leg1 not None, list of_leg2 not None, list of_copula not None,
):
    """A row of derivatives for each cause, with NaN where the nodes cannot give one.

    The causes are as in `pricing/causes.py`, and `rows` must be flat.
    """
    if len(of_copula) > COPULA_LANES or len(rows.shape) != 1:
        raise ValueError(f"expected flat rows, and at most {COPULA_LANES} causes for the copula")
    cdef Law law1 = leg1.law(times[0], 0, 0), law2 = leg2.law(times[1], 0, 1)
    cdef SlopeBatch batch = <SlopeBatch>blank(SlopeBatch)
    cdef Motions motions = <Motions>blank(Motions)
    cdef CopulaPart part
    cdef LawMotions leg
    cdef Py_ssize_t index, lane, k
    cdef double size
    motions.leg1 = motions_of(leg1, law1, times[0], of_leg1)
    motions.leg2 = motions_of(leg2, law2, times[1], of_leg2)
    batch.motions = motions
    batch.begin(leg1, leg2, parts, rows, len(of_leg1) + len(of_leg2) + len(of_copula))
    batch.ask(rows.payoff, SLOPE_TOL)
    batch.request.term_count = DIGITAL_TERMS + batch.output_count
    batch.request.motions = <void*>motions
    batch.move_copula(of_copula)
    for index, part in enumerate(parts):
        batch.begin_part(index)
        batch.price_part(law1, law2, part.kernel(0), part.weight(0), 0, batch.size)
    for k, cause in enumerate(of_leg1 + of_leg2 + of_copula):
        leg, lane = (motions.leg1, k) if k < len(of_leg1) else (motions.leg2, k - len(of_leg1))
        size = NAN if lane < leg.count and not leg.sound[lane] else cause[0][0]
        for index in range(k * batch.size, (k + 1) * batch.size):
            batch.out[index] /= size
    return batch.array.reshape(batch.output_count, batch.size)


CAUSES_AT_ONCE = LANES, LANES, COPULA_LANES
