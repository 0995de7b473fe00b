# Reading a law's table: the nearer tail's probability and the density, at n <= BLOCK points.


cdef inline void locate(
    Law law, Py_ssize_t n, const double* y, int* row_index, double* place, double* stretch
) noexcept nogil:
    """Find each point's cell in a law's table, its place there from -1 to 1, and the derivative
    of that place by |y|."""
    cdef double[BLOCK] cells, first
    cdef unsigned long long[BLOCK] slot
    cdef double t, distance, shrink, weight
    cdef double below = 1.0 / law.first_octave[0], above = 1.0 / law.first_octave[1]
    cdef double lowest = power_of_two(law.octave_count[0])
    cdef double highest = power_of_two(law.octave_count[1])
    cdef const Octave* octaves = law.octaves[0]
    cdef Py_ssize_t i
    # The arithmetic vectorises, and the loop that reads the octaves does nothing else.
    for i in range(n):
        weight = below if y[i] < 0.0 else above
        distance = fmax(
            fmin(lowest, fma(-y[i], below, 1.0)), fmin(highest, fma(y[i], above, 1.0))
        )
        shrink = from_bits((2046ULL << 52) - (to_bits(distance) & (2047ULL << 52)))
        place[i], stretch[i] = fma(distance, shrink, -1.0), 2.0 * shrink * weight
        # The sign bit of y picks the side's octaves. Adding zero makes -0.0 positive.
        slot[i] = (to_bits(distance) >> 52) + MAX_OCTAVES * (1 - (to_bits(y[i] + 0.0) >> 63))
    for i in range(n):
        cells[i], first[i] = octaves[slot[i] - 1023].cells, octaves[slot[i] - 1023].first
    for i in range(n):
        t = place[i] * cells[i]
        row_index[i], place[i] = <int>(first[i] + <int>t), 2.0 * (t - <int>t) - 1.0
        stretch[i] *= cells[i]


cdef void look_up(
    Law law, Py_ssize_t n, const double* y, double* tail, double* density
) noexcept nogil:
    """Write the nearer tail's probability, and the density, from the polynomial of each cell."""
    cdef double[4 * BLOCK] value, rise
    cdef double[BLOCK] place, stretch, fourth
    cdef int[BLOCK] row_index
    cdef double t, t4, weight, centre = law.centre
    cdef int tilted_row = law.tilted_row
    cdef const double* row
    cdef const double* rows = law.rows
    cdef Py_ssize_t i, j
    locate(law, n, y, row_index, place, stretch)
    for i in range(n):
        fourth[i] = (place[i] * place[i]) * (place[i] * place[i])
    for i in range(n):
        # Four cubics in t^4 fill one vector, so a row is read without a gather.
        row, t4 = rows + ORDER * row_index[i], fourth[i]
        for j in range(4):
            weight = fma(row[12 + j], t4, row[8 + j])
            rise[4 * i + j] = fma(fma(row[12 + j], t4, weight), t4, fma(weight, t4, row[4 + j]))
            value[4 * i + j] = fma(fma(weight, t4, row[4 + j]), t4, row[j])
    for i in range(n):
        t = place[i]
        tail[i] = poly3(t, value[4 * i], value[4 * i + 1], value[4 * i + 2], value[4 * i + 3])
        density[i] = -stretch[i] * fma(
            4.0 * t * t * t,
            poly3(t, rise[4 * i], rise[4 * i + 1], rise[4 * i + 2], rise[4 * i + 3]),
            fma(fma(3.0 * value[4 * i + 3], t, 2.0 * value[4 * i + 2]), t, value[4 * i + 1]),
        )
    if law.tilted_row:
        for i in range(n):
            t = 1.0 if row_index[i] >= tilted_row else 0.0
            weight = exp(-t * clip(y[i] + centre, 0.0, 800.0))  # zero by then
            density[i] = weight * fma(t, tail[i], density[i])
            tail[i] *= weight
