# Student's t distribution, for real degrees of freedom, as two small tables.
#
# In s = sqrt(df log(1 + x^2 / df)) its density is c exp(-s^2 / 2) g(s^2 / df), with
# g(l) = sqrt(l / (1 - exp(-l))): a normal density, gently bent. So the tail is exp(-s^2 / 2) times
# a slowly varying ratio, and the quantile is the normal one times another. Both ratios are
# tabulated once, and a point then costs a polynomial, not an incomplete beta function.

cdef enum:
    STUDENT_CELLS = 12  # equal in s / (s + 3), up to s = 39


cdef struct Student:
    double df
    double peak  # c, the density at 0
    double[STUDENT_CELLS][ORDER] tail
    double[STUDENT_CELLS][ORDER] quantile


cdef void student_ratios(
    const double* table, Py_ssize_t n, const double* s, double* result
) noexcept nogil:
    cdef double[4 * BLOCK] value
    cdef double[BLOCK] place, fourth
    cdef int[BLOCK] cell
    cdef double t
    cdef const double* row
    cdef Py_ssize_t i, j
    for i in range(n):
        t = fmin(STUDENT_CELLS - 1e-9, (STUDENT_CELLS * 42.0 / 39.0) * s[i] / (s[i] + 3.0))
        cell[i] = <int>t
        place[i] = t = 2.0 * (t - <int>t) - 1.0
        fourth[i] = (t * t) * (t * t)
    for i in range(n):  # four cubics in t^4 fill one vector, so a row is read without a gather
        row, t = table + ORDER * cell[i], fourth[i]
        for j in range(4):
            value[4 * i + j] = poly3(t, row[j], row[4 + j], row[8 + j], row[12 + j])
    for i in range(n):
        result[i] = poly3(
            place[i], value[4 * i], value[4 * i + 1], value[4 * i + 2], value[4 * i + 3]
        )


cdef inline double student_bend(double df, double s) noexcept nogil:
    return 1.0 / sqrt(exprel(-s * s / df))


cdef void student_points(Py_ssize_t cell, double* s) noexcept nogil:
    cdef double share
    cdef Py_ssize_t j
    for j in range(ORDER):
        share = (cell + 0.5 * (1.0 + chebyshev.node[j])) / (STUDENT_CELLS * 42.0 / 39.0)
        s[j] = 3.0 * share / (1.0 - share)


cdef void integrate_student_tail(double df, const double* s, double* total) noexcept nogil:
    """The integral behind a t law's tail: int_0^inf exp(-s t - t^2 / 2) g((s + t)^2 / df) dt, as
    far as the exponent reaches -39."""
    cdef double[5] cuts = [0.0, 0.08, 0.22, 0.5, 1.0]
    cdef double[ORDER] reach
    cdef double share, weight, t
    cdef Py_ssize_t j, k, panel
    for j in range(ORDER):
        reach[j], total[j] = 78.0 / (s[j] + sqrt(s[j] * s[j] + 78.0)), 0.0
    for panel in range(4):
        for k in range(ORDER):
            share = cuts[panel] + (cuts[panel + 1] - cuts[panel]) * lobatto.node[k]
            weight = (cuts[panel + 1] - cuts[panel]) * lobatto.weight[k]
            for j in range(ORDER):
                t = share * reach[j]
                total[j] += (
                    weight * reach[j] * exp(-t * (s[j] + 0.5 * t)) * student_bend(df, s[j] + t)
                )


cdef void tabulate_student(double df, Student* student) noexcept nogil:
    cdef double[ORDER] z, s, ratio
    cdef Py_ssize_t cell, j, _
    student.df = df
    for cell in range(STUDENT_CELLS):
        student_points(cell, s)
        integrate_student_tail(df, s, ratio)
        if cell == 0:
            student.peak = 0.5 / ratio[0]
        for j in range(ORDER):
            ratio[j] *= student.peak
        fit_polynomial(ratio, student.tail[cell])
    for cell in range(STUDENT_CELLS):
        student_points(cell, z)
        for j in range(ORDER):
            s[j] = z[j]
        for _ in range(6):  # Newton's method on the logarithm of the tail, which is concave
            student_ratios(student.tail[0], ORDER, s, ratio)
            for j in range(ORDER):
                s[j] += (
                    log(ratio[j] / normal_ratio(z[j])) - 0.5 * (s[j] - z[j]) * (s[j] + z[j])
                ) * ratio[j] / (student.peak * student_bend(df, s[j]))
        for j in range(ORDER):
            ratio[j] = s[j] / z[j] if z[j] > 0.0 else NORMAL_PEAK / student.peak
        fit_polynomial(ratio, student.quantile[cell])


cdef void student_cdf(
    const Student* student, Py_ssize_t n, const double* sign, double* values
) noexcept nogil:
    """Turn each log(1 + x^2 / df) into the probability below x, which has the given sign."""
    cdef double[BLOCK] s, ratio
    cdef double df = student.df, tail
    cdef Py_ssize_t i
    for i in range(n):
        s[i] = sqrt(df * values[i])
    student_ratios(student.tail[0], n, s, ratio)
    for i in range(n):
        tail = exp(-0.5 * df * values[i]) * ratio[i]
        values[i] = 1.0 - tail if sign[i] > 0.0 else tail


cdef void student_quantiles(
    const Student* student, Py_ssize_t n, const double* p, const double* q, double* a, double* b
) noexcept nogil:
    """Write each t quantile x as a and b, with x / sqrt(df) = a exp(b) and exp(2 b) = 1 + x^2 /
    df, so that none overflows."""
    cdef double[BLOCK] z, ratio
    cdef double half_inverse = 0.5 / student.df
    cdef Py_ssize_t i
    for i in range(n):
        z[i] = fabs(normal_quantile(p[i], q[i]))
    student_ratios(student.quantile[0], n, z, ratio)
    for i in range(n):
        b[i] = half_inverse * (z[i] * ratio[i]) * (z[i] * ratio[i])
        a[i] = copysign(sqrt(-expm1(-2.0 * b[i])), p[i] - q[i])
