"""From a cumulant generating function to the table of its law."""

cimport cython
from libc.math cimport ceil, fabs
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .buffers cimport allocate, check_signals
from .cgf cimport Cgf
from .fourier cimport Inversion, needs_bands
from .law cimport MAX_OCTAVES, Edge, Law, Octave
from .rules cimport ORDER, fit_polynomial, rules
from .survey cimport BLUR, LOG_LIMIT, Survey, measure_decay, measure_spread, measure_tails
from .vanilla cimport mean_of
from .vecmath cimport BLOCK, clip, exp, fmax, fmin, log, normal_cdf

from spreadcy._errors import AccuracyError

from .law import lognormal

cdef enum:
    MAX_CELLS = 1 << 14
    MAX_WORK = 500000000  # cells fitted times frequencies: a second or two

# Plain probabilities serve up to log(S / F) = 4, where their weight has cost two digits. A longer
# upper tail is inverted at tilt 1, which serves from log(S / F) = 1.
cdef double PLAIN_UNTIL = 4.0, TILTED_FROM = 1.0
# A lower tail with no moments is inverted at a slight tilt, and its mass below S / F = exp(-33),
# which no price can tell from zero, is gathered into the next 24 units of log-price.
cdef double SLIGHT_TILT = 1.0 / 16.0, SUNK_FROM = -33.0, SUNK_UNTIL = -57.0


def invert(Cgf cgf):
    """The law of log(S / F) under `cgf`."""
    cdef Survey survey
    cdef Builder builder
    measure_spread(cgf, &survey)
    if survey.deviation < 1e-13:
        return lognormal(survey.deviation)
    builder = Builder(cgf)
    builder.survey = survey
    with nogil:
        builder.build()
    if not builder.law.error < 1e-10:
        raise AccuracyError(
            "the inverted law is not a distribution with mean 1: it is off by "
            f"{builder.law.error:.1e}"
        )
    return builder.law


cdef int refuse_as_rough() except -1 with gil:
    raise AccuracyError("the distribution function is too rough to tabulate")


@cython.final
cdef class Builder:
    cdef Cgf cgf
    cdef Survey survey
    cdef Inversion plain, tilted
    cdef Law law
    cdef bint sinks, tilts
    cdef Py_ssize_t rows, room, fitted

    def __init__(self, Cgf cgf):
        self.cgf, self.plain, self.tilted, self.law = cgf, Inversion(cgf), Inversion(cgf), Law()

    cdef int build(self) except -1 nogil:
        cdef Survey* survey = &self.survey
        cdef Survey weighted
        cdef double[2] y, below, above, density
        measure_tails(self.cgf, survey)
        measure_decay(self.cgf, survey, 0.0)
        if survey.share_high > PLAIN_UNTIL:
            # Weighted by S, an atom or a tail that is otherwise negligible can hold finer detail.
            weighted = survey[0]
            measure_decay(self.cgf, &weighted, 1.0)
            if weighted.top > 4.0 * survey.top:
                survey.top, survey.peak = weighted.top, weighted.peak
        while not self.invert():
            survey.low, survey.high = 2.0 * survey.low, 2.0 * survey.high
            survey.share_high *= 2.0
        self.law.deviation = survey.deviation
        self.law.width = fmin(8.0 / survey.top, 2.0 * survey.deviation)
        self.reserve(1)
        memset(self.law.rows, 0, ORDER * sizeof(double))
        self.rows = 1
        self.fill_side(0, self.law.centre - survey.low)
        self.fill_side(1, survey.share_high - self.law.centre)
        self.list_edges()
        y[0], y[1] = -8.0 * BLUR, 8.0 * BLUR
        self.law.evaluate(2, y, below, above, density)
        self.law.atom = below[1] - below[0]
        if self.tilts:  # so wide a law magnifies rounding in the kernel itself
            self.law.error += fabs(mean_of(self.law) - 1.0)
        if self.sinks:
            y[0] = SUNK_FROM - self.law.centre
            self.law.evaluate(1, y, &self.law.sunk, above, density)
        return 0

    cdef bint invert(self) except -1 nogil:
        """Sample the transforms, and say whether they find the range wide enough."""
        cdef Survey* survey = &self.survey
        cdef double high = fmax(survey.high, fmin(survey.share_high, PLAIN_UNTIL))
        cdef double period, origin
        if not survey.share_high < LOG_LIMIT:
            with gil:
                raise AccuracyError(
                    "the upper tail is too heavy at this expiry: moments just above the first "
                    "are infinite or huge, so part of the forward comes from prices that overflow"
                )
        self.sinks, self.tilts = survey.low < -LOG_LIMIT, survey.share_high > PLAIN_UNTIL
        if self.sinks and survey.deviation > 8.0:
            with gil:
                raise AccuracyError("the lower tail is too heavy at this expiry: prices underflow")
        if self.sinks:
            survey.low = SUNK_UNTIL
        period = high - survey.low + (36.0 / SLIGHT_TILT if self.sinks else 0.0)
        origin = survey.peak if needs_bands(survey, period, self.cgf.ripple) else survey.middle
        self.law.origin = clip(
            origin, survey.correction + 0.99 * survey.low, survey.correction + 0.99 * high
        )
        self.law.centre = self.law.origin - survey.correction
        self.plain.build(survey, self.law.origin, SLIGHT_TILT if self.sinks else 0.0, period, 0.0)
        if self.tilts:
            self.tilted.build(
                survey, self.law.origin, 1.0, survey.share_high - fmax(survey.low, -37.0),
                TILTED_FROM - self.law.centre,
            )
        return (
            self.is_negligible(0, False, survey.low)
            and self.is_negligible(1, self.tilts, survey.share_high)
        )

    cdef bint is_negligible(self, int side, bint tilted, double x) noexcept nogil:
        cdef double[ORDER] y, values
        cdef Py_ssize_t j
        for j in range(ORDER):
            y[j] = x - self.law.centre
        self.sample(side, tilted, y, values)
        if not fabs(values[0]) < 1e-13 + 8.0 * (self.tilted.noise if tilted else self.plain.noise):
            return False
        self.law.error = fmax(self.law.error, fabs(values[0]))
        return True

    cdef void sample(self, int side, bint tilted, const double* y, double* values) noexcept nogil:
        """What a cell on this side stores, at ORDER points."""
        cdef double x, centre = self.law.centre
        cdef Py_ssize_t j
        if tilted:
            self.tilted.tilted_survival(y, values)
            return
        self.plain.tilted_survival(y, values)
        if self.sinks:
            for j in range(ORDER):
                x = y[j] + centre
                values[j] = 1.0 - (1.0 - values[j] * exp(-SLIGHT_TILT * x)) * normal_cdf(
                    8.0 + 16.0 * (x - SUNK_FROM) / (SUNK_FROM - SUNK_UNTIL)
                )
        if side == 0:
            for j in range(ORDER):
                values[j] = 1.0 - values[j]

    cdef int reserve(self, Py_ssize_t rows) except -1 nogil:
        cdef double* larger
        if rows > MAX_CELLS:
            refuse_as_rough()
        if rows > self.room:
            self.room = 2 * rows + 30
            larger = <double*>allocate(self.room * ORDER * sizeof(double))
            if self.rows:
                memcpy(larger, self.law.rows, self.rows * ORDER * sizeof(double))
            free(self.law.rows)
            self.law.rows = larger
        return 0

    cdef int fill_side(self, int side, double extent) except -1 nogil:
        """Work outwards, giving each octave as many cells as its polynomials need."""
        cdef Octave* table = self.law.octaves[side]
        cdef Py_ssize_t k = 0, octaves, cells = 1
        cdef double span = 1.0, excess
        cdef bint spent = False
        octaves = <Py_ssize_t>clip(
            log(1.0 + extent / self.law.width) / log(2.0) + 0.75, 1.0, MAX_OCTAVES - 1
        )
        self.law.grain[side] = extent / ((1ULL << octaves) - 1)
        while k < octaves and not spent:
            while True:
                excess = self.fill_octave(side, span, cells, &spent)
                if excess <= 1.0:
                    break
                cells = <Py_ssize_t>ceil(cells * fmin(4.0, 1.1 * exp(log(excess) / 13.0)))
            table[k] = Octave(cells, self.rows)
            self.rows += cells
            k += 1
            span *= 2.0
            if excess < 0.25 and cells > 2:  # try fewer, so that one rough octave is forgotten
                cells -= cells // 3
        self.law.octave_count[side], table[k] = k, Octave(1.0, 0.0)
        return 0

    cdef double fill_octave(
        self, int side, double span, Py_ssize_t cells, bint* spent
    ) except -1 nogil:
        """Fit the octave's cells; return their worst misfit as a multiple of what is allowed."""
        cdef double[ORDER] y, values
        cdef double grain = self.law.grain[side] * (1.0 if side else -1.0)
        cdef double start, end, misfit, noise, excess = 0.0, error = self.law.error
        cdef Py_ssize_t cell, j, tilted_row = self.law.tilted_row
        cdef bint tilted
        self.reserve(self.rows + cells)
        memset(self.law.rows + ORDER * self.rows, 0, cells * ORDER * sizeof(double))
        spent[0] = False
        for cell in range(cells):
            start = grain * (span - 1.0 + span * cell / cells)
            end = grain * (span - 1.0 + span * (cell + 1) / cells)
            tilted = side == 1 and self.tilts and end + self.law.centre > PLAIN_UNTIL
            if tilted and start + self.law.centre < TILTED_FROM:
                return 1e3
            for j in range(ORDER):
                y[j] = start + 0.5 * (end - start) * (1.0 + rules.chebyshev[j])
            self.sample(side, tilted, y, values)
            misfit = fit_polynomial(values, self.law.rows + ORDER * (self.rows + cell))
            noise = self.tilted.noise if tilted else self.plain.noise
            if self.sinks and not tilted:
                noise *= 2.0 * exp(-SLIGHT_TILT * fmax(fmin(start, end) + self.law.centre, -45.0))
            excess = fmax(misfit / fmax(2e-14, 4.0 * noise), excess)
            if not excess <= 1.0:
                return fmin(1e30, excess)
            error = fmax(error, noise + 0.25 * misfit)
            if tilted and tilted_row == 0:
                tilted_row = self.rows + cell
            self.count_work()
            # Weighted by S, an upper tail can come back after falling to nothing.
            if values[ORDER - 1] < 4e-16 and not (side == 1 and self.tilts):
                spent[0] = True
                break
        self.law.error, self.law.tilted_row = error, tilted_row
        return excess

    cdef int count_work(self) except -1 nogil:
        self.fitted += 1
        if self.fitted % 256 == 0:
            check_signals()
        if self.fitted * <double>(self.plain.frequencies + self.tilted.frequencies) > MAX_WORK:
            refuse_as_rough()
        return 0

    cdef int list_edges(self) except -1 nogil:
        cdef Edge* edges = <Edge*>allocate(self.rows * sizeof(Edge))
        cdef const Octave* table
        cdef Py_ssize_t side, k, cell, i, middle = <Py_ssize_t>self.law.octaves[1][0].first - 1
        cdef double[BLOCK] y, below, above, density
        cdef double span, fall
        self.law.edges, self.law.edge_count = edges, self.rows
        edges[middle].y = 0.0
        for side in range(2):
            table, span, i = self.law.octaves[side], 1.0, middle
            for k in range(self.law.octave_count[side]):
                for cell in range(1, <Py_ssize_t>table[k].cells + 1):
                    i += 2 * side - 1
                    edges[i].y = (2 * side - 1) * self.law.grain[side] * (
                        span - 1.0 + span * cell / table[k].cells
                    )
                span *= 2.0
        for i in range(self.rows):
            if i % BLOCK == 0:
                for k in range(min(BLOCK, self.rows - i)):
                    y[k] = edges[i + k].y
                self.law.evaluate(min(BLOCK, self.rows - i), y, below, above, density)
            edges[i].below, edges[i].above = below[i % BLOCK], above[i % BLOCK]
            if i:  # only a function that is no characteristic function has a negative density
                fall = -1e-3 * density[i % BLOCK] * fmin(edges[i].y - edges[i - 1].y, 1.0)
                fall = fmax(fall, edges[i - 1].below - edges[i].below)
                self.law.error = fmax(self.law.error, fall)
        return 0
