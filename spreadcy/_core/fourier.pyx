"""Gil-Pelaez inversion, in bands of frequency.

With X = log(S / F) and M its moment generating function, for a tilt p in [0, 1],

    exp(p x) P(X > x) = (1 / pi) int_0^inf Re[exp(-i u x) M(p + i u) / (p + i u)] du,

plus 1/2 when p = 0, which is Gil-Pelaez's formula. The midpoint rule with step 2 pi / L errs only
by the mass further than L away. A tilt of 1 gives the upper tail the accuracy that its weight,
exp(x), calls for.

A sharp peak with long tails (Variance Gamma near expiry, Heston with a large `sigma`) would need
millions of such frequencies, or never converge. So smooth filters split the integral into bands,
each three times as high as the last. A band above frequency U matters only within 72 / U of the
peak, so it needs a period no longer than that, and about 140 frequencies however high it lies.
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs
from libc.stdlib cimport free

from .buffers cimport allocate, check_signals
from .complexmath cimport Complex, cexp, over, pair, scaled
from .rules cimport fit_polynomial, rules
from .survey cimport BLUR, LOG_NEGLIGIBLE
from .vecmath cimport PI, exp, fma, fmax, fmin, normal_cdf, sincos

from spreadcy._errors import AccuracyError

cdef enum:
    CHUNK = 16
    MAX_FREQUENCIES = 1 << 17

cdef double MAX_PERIODS = 3e8  # over all frequencies: a second or two
cdef double SHARPNESS = 8.2  # the filter at U is normal_cdf(8.2 (1 - u / U)): 1 at 0, and 0 at 2 U
cdef double REACH = 72.0  # a little over SHARPNESS^2, where the filter's own transform dies
cdef double GROWTH = 3.0  # near e, which makes the frequencies fewest


cdef bint needs_bands(const Survey* survey, double period, double ripple) noexcept nogil:
    """A ripple is detail that lies all over the law, so it belongs in the lowest band."""
    return survey.top > fmax(2.0 * PI * PLAIN_COUNT / period, 4.0 * ripple)


cdef void sum_band(const Band* band, const double* y, double* result) noexcept nogil:
    """Horner's rule in exp(-i step y), at ORDER points at once."""
    cdef double[ORDER] first_sine, first_cosine, sine, cosine, re, im
    cdef double term_re, term_im, old, step = band.step, first = band.offset * band.step
    cdef Py_ssize_t j, k
    for j in range(ORDER):
        sincos(first * y[j], &first_sine[j], &first_cosine[j])
        sincos(step * y[j], &sine[j], &cosine[j])
        re[j] = im[j] = 0.0
    for k in range(band.count - 1, -1, -1):
        term_re, term_im = band.terms[2 * k], band.terms[2 * k + 1]
        for j in range(ORDER):
            old = re[j]
            re[j] = fma(old, cosine[j], fma(im[j], sine[j], term_re))
            im[j] = fma(im[j], cosine[j], fma(-old, sine[j], term_im))
    for j in range(ORDER):
        result[j] = fma(re[j], first_cosine[j], im[j] * first_sine[j])


cdef double rounding_of(const Band* band) noexcept nogil:
    """Horner's rule rounds the k-th term k times."""
    cdef double size = 0.0
    cdef Py_ssize_t k
    for k in range(band.count):
        size += (k + 1) * (fabs(band.terms[2 * k]) + fabs(band.terms[2 * k + 1]))
    return 2e-17 * size


@cython.final
cdef class Inversion:
    """The sampled transform of one law at one tilt. Points y are offsets from `origin`."""

    def __init__(self, Cgf cgf):
        self.cgf = cgf

    def __dealloc__(self):
        self.clear()
        free(self.trial.terms)

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(MAX_BANDS):
            free(self.bands[k].terms)
            self.bands[k].terms = NULL
        self.size, self.noise = 0, 5e-16

    cdef int build(
        self, const Survey* survey, double origin, double tilt, double period, double nearest
    ) except -1 nogil:
        """Sample the bands that points at least `nearest` from the origin need."""
        cdef double cut = INFINITY
        cdef bint last
        self.clear()
        self.survey, self.origin, self.tilt = survey[0], origin, tilt
        self.centre = origin - survey.correction
        if needs_bands(survey, period, self.cgf.ripple):
            period *= 1.25  # room for the filter's own spread
            # The filter must be flat as far as the pole at u = i tilt.
            cut = fmax(2.0 * PI * 96.0 / period, fmax(SHARPNESS * tilt, 2.0 * self.cgf.ripple))
        self.period = period
        self.bands[0].step, self.bands[0].offset = 2.0 * PI / period, 0.5
        self.bands[0].radius = INFINITY
        self.sample(&self.bands[0], 0.0, cut)
        self.summarise()
        while cut < INFINITY and self.bands[self.size - 1].radius > 0.3 * nearest:
            last = survey.top < 3.0 * GROWTH * cut
            self.add_band(cut, INFINITY if last else GROWTH * cut)
            cut = INFINITY if last else GROWTH * cut
        return 0

    cdef int sample(self, Band* band, double lower, double upper) except -1 nogil:
        """Fill `band` from the filter at `lower` to that at `upper`, or else until it decays."""
        cdef double[CHUNK] p, u, re, im, weight
        cdef double highest = 2.0 * upper if upper < INFINITY else 16.0 * self.survey.top
        cdef Py_ssize_t i, room = <Py_ssize_t>fmin(ceil(highest / band.step), MAX_FREQUENCIES)
        cdef double level = self.tilt * self.survey.correction, loudest
        cdef Complex term
        free(band.terms)
        band.terms = NULL
        band.terms = <double*>allocate(2 * (room + CHUNK) * sizeof(double))
        band.count = 0
        while band.count < room:
            for i in range(CHUNK):
                p[i], u[i] = self.tilt, (band.count + band.offset + <int>i) * band.step
                weight[i] = band.step / PI
            self.cgf.evaluate(CHUNK, p, u, re, im)
            if lower > 0.0 or upper < INFINITY:
                for i in range(CHUNK):
                    weight[i] *= (
                        normal_cdf(SHARPNESS * (1.0 - u[i] / upper))
                        - normal_cdf(SHARPNESS * (1.0 - u[i] / lower))
                    )
            for i in range(CHUNK):
                re[i] -= level + 0.5 * (BLUR * u[i]) * (BLUR * u[i])
                term = cexp(pair(re[i], im[i] - u[i] * self.origin))
                term = scaled(weight[i], over(term, pair(p[i], u[i])))
                band.terms[2 * (band.count + i)] = term.re
                band.terms[2 * (band.count + i) + 1] = term.im
            band.count += CHUNK
            self.frequencies += CHUNK
            if self.frequencies > fmin(4 * MAX_FREQUENCIES, MAX_PERIODS / self.cgf.cost):
                break
            if self.frequencies % 1024 == 0:
                check_signals()
            loudest = re[CHUNK - 1]
            for i in range(CHUNK - 4, CHUNK - 1):
                loudest = fmax(loudest, re[i])
            if u[CHUNK - 1] + band.step >= 2.0 * upper:
                return 0
            if loudest < LOG_NEGLIGIBLE and u[CHUNK - 1] > fmax(
                0.8 * self.survey.top, self.cgf.ripple
            ):
                return 0
        with gil:
            raise AccuracyError(
                "the characteristic function decays too slowly, or is too rough, to be inverted"
            )

    cdef int add_band(self, double lower, double upper) except -1 nogil:
        """Double the band's period until a second, shifted grid gives the same sums.

        Detail outside the period folds back with a phase that depends on the shift, so the two
        grids agree only where there is none.
        """
        cdef Band* band = &self.bands[self.size]
        cdef double[ORDER] y, first, second
        cdef double misfit = INFINITY
        cdef Py_ssize_t j
        band.radius = 0.5 * fmin(REACH / lower, self.period)
        while not misfit < 2e-14 and band.radius < self.period:
            band.radius *= 2.0
            band.step = self.trial.step = PI / band.radius
            band.offset, self.trial.offset = 0.5, 0.882
            self.sample(band, lower, upper)
            self.sample(&self.trial, lower, upper)
            for j in range(ORDER):
                y[j] = band.radius * (j * 2.0 / (ORDER - 1) - 1.0)
            sum_band(band, y, first)
            sum_band(&self.trial, y, second)
            misfit = -4.0 * rounding_of(band)
            for j in range(ORDER):
                misfit += fabs(first[j] - second[j]) / 4.0
        self.summarise()
        return 0

    cdef int summarise(self) except -1 nogil:
        """Close the newest band: near the origin, one polynomial replaces all the bands so far."""
        cdef Band* band = &self.bands[self.size]
        cdef double[ORDER] y, total
        cdef double noise = rounding_of(band)
        cdef Py_ssize_t j
        if not noise < INFINITY:
            with gil:
                raise AccuracyError("the characteristic function is not finite where it is needed")
        self.noise = fmax(self.noise, noise)
        self.size += 1
        band.near = 0.0
        for j in range(ORDER):
            y[j] = rules.chebyshev[j] * 1.5 / (band.count * band.step)
        self.sum_bands(y, total)
        fit_polynomial(total, band.powers)
        band.near = y[ORDER - 1]
        return 0

    cdef void sum_bands(self, const double* y, double* total) noexcept nogil:
        cdef double[ORDER] part
        cdef double furthest = fmax(fabs(y[0]), fabs(y[ORDER - 1]))
        cdef double nearest = fmin(fabs(y[0]), fabs(y[ORDER - 1])) if y[0] * y[ORDER - 1] > 0 else 0
        cdef Py_ssize_t j, k, first = 0
        cdef const Band* band
        while first < self.size and furthest <= self.bands[first].near:
            first += 1
        for j in range(ORDER):
            total[j] = 0.0
        if first > 0:
            band = &self.bands[first - 1]
            for j in range(ORDER):
                part[j] = y[j] / band.near
            for k in range(ORDER - 1, -1, -1):
                for j in range(ORDER):
                    total[j] = fma(total[j], part[j], band.powers[k])
        for k in range(first, self.size):
            band = &self.bands[k]
            if nearest < band.radius:
                sum_band(band, y, part)
                for j in range(ORDER):
                    total[j] += part[j] if fabs(y[j]) < band.radius else 0.0

    cdef void tilted_survival(self, const double* y, double* result) noexcept nogil:
        """exp(tilt x) P(X > x) at ORDER monotone points.

        The midpoint rule sums this function over shifts by whole periods, with alternating signs.
        The shifts to the left, where the probability is 1, form a geometric series.
        """
        cdef double alias = 1.0 / (1.0 + exp(-self.tilt * self.period))
        cdef Py_ssize_t j
        self.sum_bands(y, result)
        for j in range(ORDER):
            result[j] += alias * exp(self.tilt * (y[j] + self.centre - self.period))
