# The derivative of a Fourier inversion by a parameter, on the inversion's own frequencies.

# The secant to the first point of a stencil is off by h f'' / 2. Where that is under this share of
# the derivative, the stencil's own error is about its square. The floor is the noise of rounding.
cdef double MOST_BEND = 3e-4, BEND_FLOOR = 1e-8
cdef double FAINT_TERM = 1e-12  # times a derivative of some tens, it is still negligible


# One chunk of a band's frequencies.
cdef struct Chunk:
    double[FREQUENCY_CHUNK] p, u
    double[FREQUENCY_CHUNK] re, im  # the cumulant function
    double[FREQUENCY_CHUNK] term_re, term_im


@cython.no_gc
@cython.final
cdef class InversionDerivative:
    """The derivative of a law's Fourier inversion, by one parameter at a time. It overwrites the
    `Inversion` that it takes over."""

    cdef Inversion inversion
    cdef Chunk* chunks

    def __dealloc__(self):
        free(self.chunks)

    cdef int take_over(self, Inversion inversion) except -1:
        cdef Band* band
        cdef Chunk* chunk
        cdef double first
        cdef Py_ssize_t b, k, i
        self.inversion = inversion
        self.chunks = chunk = <Chunk*>allocate(
            (1 + inversion.frequencies // FREQUENCY_CHUNK) * sizeof(Chunk)
        )
        for b in range(inversion.size):
            band = &inversion.bands[b]
            while band.count > FREQUENCY_CHUNK and is_faint(band.terms + 2 * band.count):
                band.count -= FREQUENCY_CHUNK
            for k in range(band.count // FREQUENCY_CHUNK):
                first = FREQUENCY_CHUNK * k + band.offset
                for i in range(FREQUENCY_CHUNK):
                    chunk.p[i], chunk.u[i] = inversion.tilt, (first + <int>i) * band.step
                inversion.cgf.evaluate(FREQUENCY_CHUNK, chunk.p, chunk.u, chunk.re, chunk.im)
                unfold_chunk(band.terms + 2 * FREQUENCY_CHUNK * k, chunk.term_re, chunk.term_im)
                chunk += 1
        return 0

    cdef int differentiate(
        self, Stencil stencil, Cumulants first, Cumulants second
    ) except -1 nogil:
        """Replace each frequency's term by its derivative. Return false if the step is too long
        for that to be accurate."""
        cdef double[FREQUENCY_CHUNK] re1, im1, re2, im2, term_re, term_im, bends, sizes
        cdef double correction = self.inversion.span.correction, bend = 0.0, size = 0.0, weight
        cdef double drift = difference(stencil, correction, first.at(1.0), second.at(1.0))
        cdef double per_step = stencil.first * (2.0 if stencil.move2 == -stencil.move1 else 0.5)
        cdef double wraps = 2.0 * PI * first.kernel.wraps_phase
        cdef Py_ssize_t b, k, i, band_count = self.inversion.size
        cdef const Chunk* chunk = self.chunks
        cdef Complex one, two, rate, term
        cdef Band* band
        for b in range(band_count):
            band = &self.inversion.bands[b]
            for k in range(band.count // FREQUENCY_CHUNK):
                first.evaluate(FREQUENCY_CHUNK, chunk.p, chunk.u, re1, im1)
                second.evaluate(FREQUENCY_CHUNK, chunk.p, chunk.u, re2, im2)
                for i in range(FREQUENCY_CHUNK):
                    one = Complex(re1[i] - chunk.re[i], within_a_turn(im1[i] - chunk.im[i], wraps))
                    two = Complex(re2[i] - chunk.re[i], within_a_turn(im2[i] - chunk.im[i], wraps))
                    term = Complex(chunk.term_re[i], chunk.term_im[i])
                    weight = fabs(term.re) + fabs(term.im)
                    if not chunk.re[i] > -LOG_LIMIT:  # a Python function has underflowed
                        one = two = Complex(0.0, 0.0)
                    rate = plus(scaled(stencil.first, one), scaled(stencil.second, two))
                    one = minus(scaled(per_step, one), rate)
                    bends[i] = weight * (fabs(one.re) + fabs(one.im))
                    sizes[i] = weight * (fabs(rate.re) + fabs(rate.im))
                    term = times(term, minus(rate, scaled(drift, Complex(chunk.p[i], chunk.u[i]))))
                    term_re[i], term_im[i] = term.re, term.im
                fold_chunk(term_re, term_im, band.terms + 2 * FREQUENCY_CHUNK * k)
                for i in range(FREQUENCY_CHUNK):
                    bend, size = bend + bends[i], size + sizes[i]
                chunk += 1
            # Band by band, as the high ones matter only near the peak, where they are the largest.
            if not bend <= MOST_BEND * size + BEND_FLOOR * (1.0 + band.count * band.step * 1e-3):
                return False
            bend = size = 0.0
        self.inversion.size = 0
        while self.inversion.size < band_count:
            self.inversion.summarise()
        return True


cdef inline double within_a_turn(double angle, double turn) noexcept nogil:
    """An angle less its whole turns, if `turn` is 2 pi. If `turn` is 0, the angle is left as it
    is."""
    return angle - turn * floor(0.5 + angle * (0.5 / PI))


cdef bint is_faint(const double* end) noexcept nogil:
    """Whether the chunk of terms that ends here is too small to matter to a derivative."""
    cdef double total = 0.0
    cdef Py_ssize_t i
    for i in range(2 * FREQUENCY_CHUNK):
        total += fabs(end[-1 - i])
    return total < FREQUENCY_CHUNK * FAINT_TERM
