# Gil-Pelaez inversion, in bands of frequency.
#
# With X = log(S / F) and M its moment generating function, for a tilt p in [0, 1],
#
#     exp(p x) P(X > x) = (1 / pi) int_0^inf Re[exp(-i u x) M(p + i u) / (p + i u)] du,
#
# plus 1/2 when p = 0, which is Gil-Pelaez's formula. The midpoint rule with step 2 pi / L errs only
# by the mass further than L away. A tilt of 1 gives the upper tail the accuracy that its weight,
# exp(x), calls for.
#
# A sharp peak with long tails (Variance Gamma near expiry, Heston with a large `sigma`) would need
# millions of such frequencies, or never converge. So smooth filters split the integral into bands,
# each three times as high as the last. A band above frequency U matters only within 72 / U of the
# peak, so it needs a period no longer than that, and about 140 frequencies however high it lies.


cdef enum:
    FREQUENCY_CHUNK = 16  # the fewest sampled between two looks at whether the function has died
    CHUNK_PAIRS = 8
    HALF_ORDER = 8  # points that are summed at once, so that their turns stay in registers
    MAX_FREQUENCIES = 1 << 17  # in one band; more would take seconds
    MAX_BANDS = 48  # the blur ends every spectrum within about 35
    PLAIN_COUNT = 384  # a law that needs more frequencies than this is split into bands

cdef double CELL_TOLERANCE = 2e-14  # in probability: about what rounding lets a sum reach
cdef double MAX_PERIODS = 3e8  # over all frequencies: a second or two
# The filter at U is normal_cdf(8.2 (1 - u / U)), which to rounding is 1 at 0, and 0 at 2 U.
cdef double FILTER_SHARPNESS = 8.2
cdef double BAND_REACH = 72.0  # a little over its square, where the filter's own transform dies
cdef double BAND_GROWTH = 3.0  # near e, which makes the frequencies fewest


cdef struct Band:
    double step  # the frequencies are (k + offset) * step
    double offset
    Py_ssize_t count
    double* terms  # two numbers for each frequency, as `fold_chunk` leaves them
    double noise  # the rounding error of its sum
    double radius  # the band is negligible further than this from the origin
    double near  # within this distance, `powers` gives the sum of this band and all lower ones
    double[ORDER] powers


cdef bint needs_bands(const LawRange* span, double period, double oscillation_end) noexcept nogil:
    """Whether a law has so sharp a peak that its frequencies must be split into bands. An
    oscillation is no reason: it lies all over the law, so it belongs in the lowest band."""
    return span.bandwidth > fmax(2.0 * PI * PLAIN_COUNT / period, 4.0 * oscillation_end)


cdef void fold_chunk(const double* re, const double* im, double* terms) noexcept nogil:
    """Pair a chunk's terms about its middle. Each pair's sum then takes a cosine, and its
    difference a sine, which halves the work of every later sum."""
    cdef Py_ssize_t k, up, down
    for k in range(CHUNK_PAIRS):
        up, down = CHUNK_PAIRS + k, CHUNK_PAIRS - 1 - k
        terms[4 * k], terms[4 * k + 1] = re[up] + re[down], im[up] + im[down]
        terms[4 * k + 2], terms[4 * k + 3] = re[up] - re[down], im[up] - im[down]


cdef void unfold_chunk(const double* terms, double* re, double* im) noexcept nogil:
    cdef Py_ssize_t k, up, down
    for k in range(CHUNK_PAIRS):
        up, down = CHUNK_PAIRS + k, CHUNK_PAIRS - 1 - k
        re[up] = 0.5 * (terms[4 * k] + terms[4 * k + 2])
        re[down] = 0.5 * (terms[4 * k] - terms[4 * k + 2])
        im[up] = 0.5 * (terms[4 * k + 1] + terms[4 * k + 3])
        im[down] = 0.5 * (terms[4 * k + 1] - terms[4 * k + 3])


# exp(i u y) at ORDER points, for the frequencies that a band's sum is built from.
cdef struct Turns:
    double[CHUNK_PAIRS][ORDER] sine, cosine  # from a chunk's middle to each pair
    double[ORDER] chunk_sine, chunk_cosine  # from one chunk to the next
    double[ORDER] first_sine, first_cosine  # to the middle of the first


cdef inline void fill_turns(const Band* band, const double* y, Turns* turns) noexcept nogil:
    cdef double step = band.step, middle = (band.offset + CHUNK_PAIRS - 0.5) * step, s, c
    cdef Py_ssize_t j, k
    for j in range(ORDER):
        sincos(0.5 * step * y[j], &turns.sine[0][j], &turns.cosine[0][j])
        sincos(FREQUENCY_CHUNK * step * y[j], &turns.chunk_sine[j], &turns.chunk_cosine[j])
        sincos(middle * y[j], &turns.first_sine[j], &turns.first_cosine[j])
    for k in range(1, CHUNK_PAIRS):
        for j in range(ORDER):
            s = 2.0 * turns.sine[0][j] * turns.cosine[0][j]
            c = fma(-2.0 * turns.sine[0][j], turns.sine[0][j], 1.0)
            turns.sine[k][j] = fma(turns.sine[k - 1][j], c, turns.cosine[k - 1][j] * s)
            turns.cosine[k][j] = fma(turns.cosine[k - 1][j], c, -turns.sine[k - 1][j] * s)


cdef inline Complex sum_chunk(const double* terms, const Turns* turns, Py_ssize_t j) noexcept nogil:
    """The sum of one chunk's terms at point j, about its middle frequency. Four short sums are
    quicker than two."""
    cdef Complex even = Complex(0.0, 0.0), odd = Complex(0.0, 0.0)
    cdef Py_ssize_t k
    for k in range(CHUNK_PAIRS):
        even.re = fma(terms[4 * k], turns.cosine[k][j], even.re)
        even.im = fma(terms[4 * k + 1], turns.cosine[k][j], even.im)
        odd.re = fma(terms[4 * k + 2], turns.sine[k][j], odd.re)
        odd.im = fma(terms[4 * k + 3], turns.sine[k][j], odd.im)
    return Complex(even.re + odd.im, even.im - odd.re)


cdef inline void sum_turned(const Band* band, const Turns* turns, double* result) noexcept nogil:
    """Sum one band of the Fourier integral at ORDER points, by Horner's rule over its chunks of
    frequencies. `turns` holds the points' sines and cosines."""
    cdef double[HALF_ORDER] re, im
    cdef double old
    cdef Complex part
    cdef Py_ssize_t half, i, j, chunk
    for half in range(2):
        for i in range(HALF_ORDER):
            re[i] = im[i] = 0.0
        for chunk in range(band.count // FREQUENCY_CHUNK - 1, -1, -1):
            for i in range(HALF_ORDER):
                j, old = HALF_ORDER * half + i, re[i]
                part = sum_chunk(band.terms + 2 * FREQUENCY_CHUNK * chunk, turns, j)
                re[i] = fma(old, turns.chunk_cosine[j], fma(im[i], turns.chunk_sine[j], part.re))
                im[i] = fma(im[i], turns.chunk_cosine[j], fma(-old, turns.chunk_sine[j], part.im))
        for i in range(HALF_ORDER):
            j = HALF_ORDER * half + i
            re[i] = fma(re[i], turns.first_cosine[j], im[i] * turns.first_sine[j])
        memcpy(result + HALF_ORDER * half, re, sizeof(re))


cdef void sum_band(const Band* band, const double* y, double* result) noexcept nogil:
    """The real part of the sum of the terms times exp(-i u y), at ORDER points at once."""
    cdef Turns turns
    fill_turns(band, y, &turns)
    sum_turned(band, &turns, result)


@cython.no_gc
@cython.final
cdef class Inversion:
    """The sampled transform of one law at one tilt. Points y are offsets from `origin`."""

    cdef Cumulants cgf
    cdef LawRange span
    cdef double origin, centre, tilt, period
    cdef double noise  # the rounding error of a sum
    cdef Py_ssize_t size, frequencies  # the number of bands, and of frequencies sampled so far
    cdef bint is_banded
    cdef Band* bands
    cdef Py_ssize_t room  # for bands
    cdef Band trial  # the newest band again, on a shifted grid

    def __dealloc__(self):
        self.clear()
        free(self.trial.terms)

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.room):
            free(self.bands[k].terms)
        free(self.bands)
        self.bands, self.room, self.size, self.noise = NULL, 0, 0, 5e-16

    cdef int build(
        self, const LawRange* span, double origin, double tilt, double period, double nearest
    ) except -1 nogil:
        """Sample the bands that points at least `nearest` from the origin need."""
        cdef double cut = INFINITY
        cdef bint last
        self.clear()
        self.span, self.origin, self.tilt = span[0], origin, tilt
        self.centre = origin - span.correction
        self.is_banded = needs_bands(span, period, self.cgf.oscillation_end)
        cdef Py_ssize_t room = MAX_BANDS if self.is_banded else 1
        self.bands = <Band*>memset(allocate(room * sizeof(Band)), 0, room * sizeof(Band))
        self.room = room
        if self.is_banded:
            period *= 1.25  # room for the filter's own spread
            # The filter must be flat as far as the pole at u = i tilt.
            cut = fmax(FILTER_SHARPNESS * tilt, 2.0 * self.cgf.oscillation_end)
            cut = fmax(2.0 * PI * (PLAIN_COUNT // 4) / period, cut)
        self.period = period
        self.bands[0].step, self.bands[0].offset = 2.0 * PI / period, 0.5
        self.bands[0].radius = INFINITY
        self.sample(&self.bands[0], 0.0, cut)
        self.summarise()
        # Each band reaches a third as far as the last, so the next one would miss `nearest`.
        while cut < INFINITY and self.bands[self.size - 1].radius > 0.3 * nearest:
            last = span.bandwidth < 3.0 * BAND_GROWTH * cut
            self.add_band(cut, INFINITY if last else BAND_GROWTH * cut)
            cut = INFINITY if last else BAND_GROWTH * cut
        return 0

    cdef int sample(self, Band* band, double lower, double upper) except -1 nogil:
        """Sample the transform for the band of frequencies from `lower` to `upper`. The last
        band has no upper end, and stops where the transform has decayed."""
        # The bandwidth is an estimate, so the last band has ample room to run past it.
        cdef double highest = 2.0 * upper if upper < INFINITY else 16.0 * self.span.bandwidth
        cdef Py_ssize_t n, room = <Py_ssize_t>fmin(ceil(highest / band.step), MAX_FREQUENCIES)
        cdef double surely_needed = fmax(0.8 * self.span.bandwidth, self.cgf.oscillation_end)
        cdef double loudest, last
        free(band.terms)
        band.terms = NULL
        band.terms = <double*>allocate(2 * (room + FREQUENCY_CHUNK) * sizeof(double))
        band.count, band.noise = 0, 0.0
        while band.count < room:
            # Several chunks at once take little longer than one, as their long chains overlap.
            n = <Py_ssize_t>clip(fmin(surely_needed / band.step, room) - band.count, 1.0, BLOCK)
            n = whole_vectors(n, FREQUENCY_CHUNK)
            loudest = self.add_terms(band, n, lower, upper)
            self.frequencies += n
            if self.frequencies > fmin(4 * MAX_FREQUENCIES, MAX_PERIODS / self.cgf.cost):
                break
            if self.frequencies % 1024 < n:
                check_signals()
            last = (band.count - 1 + band.offset) * band.step
            if last + band.step >= 2.0 * upper:
                return 0
            if loudest < LOG_NEGLIGIBLE and last > surely_needed:
                return 0
        with gil:
            raise AccuracyError(
                "the characteristic function decays too slowly, or is too rough, to be inverted"
            )

    cdef double add_terms(
        self, Band* band, Py_ssize_t n, double lower, double upper
    ) except? -1 nogil:
        """Append the Fourier integral's terms at n more frequencies to a band. Return the
        transform's largest log-modulus at the last four, which tells whether it has decayed."""
        cdef double[BLOCK] p, u, re, im, weight, term_re, term_im, rounding
        cdef double level = self.tilt * self.span.correction, origin = self.origin
        cdef double first = band.count + band.offset
        cdef Complex term
        cdef Py_ssize_t i, chunk
        for i in range(n):
            p[i], u[i], weight[i] = self.tilt, (first + <int>i) * band.step, band.step / PI
        self.cgf.evaluate(n, p, u, re, im)
        if lower > 0.0 or upper < INFINITY:
            for i in range(n):
                weight[i] *= (
                    normal_cdf(FILTER_SHARPNESS * (1.0 - u[i] / upper))
                    - normal_cdf(FILTER_SHARPNESS * (1.0 - u[i] / lower))
                )
        for i in range(n):
            re[i] -= level + 0.5 * (BLUR * u[i]) * (BLUR * u[i])
            term = cexp(Complex(re[i], im[i] - u[i] * origin))
            term = scaled(weight[i], over(term, Complex(p[i], u[i])))
            term_re[i], term_im[i] = term.re, term.im
            # The k-th term's phase is rounded as k steps are.
            rounding[i] = 2e-17 * (first + <int>i + 0.5) * (fabs(term.re) + fabs(term.im))
        for chunk in range(n // FREQUENCY_CHUNK):
            i = FREQUENCY_CHUNK * chunk
            fold_chunk(term_re + i, term_im + i, band.terms + 2 * (band.count + i))
        for i in range(n):
            band.noise += rounding[i]
        band.count += n
        return fmax(fmax(re[n - 1], re[n - 2]), fmax(re[n - 3], re[n - 4]))

    cdef int add_band(self, double lower, double upper) except -1 nogil:
        """Add a band of frequencies to the inversion, halving its step until a second, shifted grid
        gives the same sums.

        The step sets a period, and any detail of the law outside that period is aliased, with a
        phase that depends on the shift. So the two grids agree only when nothing is aliased.
        """
        cdef Band* band = &self.bands[self.size]
        cdef double[ORDER] y, first, second
        cdef double misfit = INFINITY
        cdef Py_ssize_t j
        band.radius = 0.5 * fmin(BAND_REACH / lower, self.period)
        while not misfit < CELL_TOLERANCE and band.radius < self.period:
            band.radius *= 2.0
            band.step = self.trial.step = PI / band.radius
            band.offset, self.trial.offset = 0.5, 0.882  # apart by the golden section
            self.sample(band, lower, upper)
            self.sample(&self.trial, lower, upper)
            for j in range(ORDER):
                y[j] = band.radius * (j * 2.0 / (ORDER - 1) - 1.0)
            sum_band(band, y, first)
            sum_band(&self.trial, y, second)
            misfit = -4.0 * band.noise
            for j in range(ORDER):
                misfit += fabs(first[j] - second[j]) / 4.0
        self.summarise()
        return 0

    cdef int summarise(self) except -1 nogil:
        """Accept the newest band of frequencies, and fit one polynomial to the sum of all the
        bands so far, for use near the origin."""
        cdef Band* band = &self.bands[self.size]
        cdef double[ORDER] y, total
        cdef double noise = band.noise
        cdef Py_ssize_t j
        if not noise < INFINITY:
            with gil:
                raise AccuracyError("the characteristic function is not finite where it is needed")
        self.noise = fmax(self.noise, noise)
        self.size += 1
        band.near = 0.0
        if not self.is_banded:  # no cell is then so narrow
            return 0
        # So near, the highest frequency turns by 1.5 radians, which degree 15 follows to rounding.
        for j in range(ORDER):
            y[j] = chebyshev.node[j] * 1.5 / (band.count * band.step)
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
        if self.size == 1 and not self.is_banded:
            sum_band(&self.bands[0], y, total)
            return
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
        """Write exp(tilt x) P(X > x) at ORDER points, which ascend or descend.

        The midpoint rule sums this function over shifts by whole periods, with alternating signs.
        The shifts to the left, where the probability is 1, form a geometric series.
        """
        cdef Py_ssize_t j
        self.sum_bands(y, result)
        if self.tilt == 0.0:
            for j in range(ORDER):
                result[j] += 0.5
            return
        cdef double alias = 1.0 / (1.0 + exp(-self.tilt * self.period))
        for j in range(ORDER):
            result[j] += alias * exp(self.tilt * (y[j] + self.centre - self.period))
