# The t copula, for |rho| < 1. Scores `a` and `b` are the quantile, as `student_quantiles` gives it.
# Given x, the other variable is a t with df + 1 degrees of freedom, moved and stretched.

cdef struct StudentTables:
    double rho
    double df
    Student margin
    Student conditional


cdef void student_t_prepare(double* parameters) noexcept nogil:
    cdef StudentTables* tables = <StudentTables*>parameters
    tables.df = fmin(tables.df, 1e100)  # Gaussian to rounding, and its reciprocal still safe
    tabulate_student(tables.df, &tables.margin)
    tabulate_student(tables.df + 1.0, &tables.conditional)


cdef inline double student_t_surprise(
    double rho, double a, double b, double other_a, double other_b
) noexcept nogil:
    """The second t variable, standardised given the first, and divided by sqrt(df + 1)."""
    return (other_a * exp(fmin(other_b - b, 300.0)) - rho * a) / sqrt((1.0 - rho) * (1.0 + rho))


cdef void student_t_scores(const double* parameters, Py_ssize_t n, Margin* m) noexcept nogil:
    student_quantiles(&(<StudentTables*>parameters).margin, n, m.p, m.q, m.a, m.b)


cdef void student_t_hfunc(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h
) noexcept nogil:
    cdef double[BLOCK] surprise
    cdef double rho = parameters[0]
    cdef Py_ssize_t i
    for i in range(n):
        surprise[i] = student_t_surprise(rho, u.a[i], u.b[i], v.a[i], v.b[i])
    for i in range(n):
        h[i] = log1p(surprise[i] * surprise[i])
    student_cdf(&(<StudentTables*>parameters).conditional, n, surprise, h)


cdef void student_t_hfuncs(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* h1, double* h2
) noexcept nogil:
    student_t_hfunc(parameters, n, u, v, h1)
    student_t_hfunc(parameters, n, v, u, h2)


cdef void student_t_log_density(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef const StudentTables* tables = <StudentTables*>parameters
    cdef double rho = tables.rho, df = tables.df, surprise, high, low
    cdef double constant = log(tables.conditional.peak / tables.margin.peak) + 0.5 * (
        log1p(1.0 / df) - log((1.0 - rho) * (1.0 + rho))
    )
    cdef Py_ssize_t i
    for i in range(n):
        high, low = fmax(u.b[i], v.b[i]), fmin(u.b[i], v.b[i])
        surprise = student_t_surprise(
            rho, u.a[i] if u.b[i] > v.b[i] else v.a[i], high,
            v.a[i] if u.b[i] > v.b[i] else u.a[i], low,
        )
        result[i] = constant + (df + 1.0) * low - high - (0.5 * df + 1.0) * log1p(surprise ** 2)


cdef inline void raise_to(double power, Py_ssize_t n, double* logarithms) noexcept nogil:
    """Replace each log(x) by x to this power."""
    cdef Py_ssize_t i
    for i in range(n):
        logarithms[i] = exp(power * logarithms[i])


cdef void student_t_radial_tail(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* form
) noexcept nogil:
    """The t law's radial tail, (1 + Q)^(-df / 2), for quantiles that are scaled down by the
    larger one's exp(b) so that none overflows."""
    cdef Py_ssize_t i
    for i in range(n):
        form[i] = soft_ramp(1.0, form[i], 2.0 * fmax(u.b[i], v.b[i]))
    raise_to(-0.5 * parameters[1], n, form)


cdef void student_t_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double[BLOCK] x, y
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = u.a[i] * exp(fmin(u.b[i] - v.b[i], 0.0))
        y[i] = v.a[i] * exp(fmin(v.b[i] - u.b[i], 0.0))
    cdef Ellipse law = Ellipse(student_t_radial_tail, parameters, n, u, v, &x[0], &y[0])
    elliptical_cdf(&law, result)


cdef void plain_radial_tail(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* form
) noexcept nogil:
    """The t law's radial tail, (1 + Q)^(-df / 2), for quantiles that are not scaled down."""
    cdef Py_ssize_t i
    for i in range(n):
        form[i] = log1p(form[i])
    raise_to(-0.5 * parameters[1], n, form)


cdef void rough_student_t_cdf(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* v, double* result
) noexcept nogil:
    cdef double[BLOCK] x, y
    cdef Ellipse law = Ellipse(plain_radial_tail, parameters, n, u, v, &x[0], &y[0])
    cdef Py_ssize_t i
    if parameters[1] < 0.2:  # else a quantile past exp(250) has a probability of under 1e-21
        student_t_cdf(parameters, n, u, v, result)
        return
    for i in range(n):
        x[i], y[i] = u.a[i] * exp(fmin(u.b[i], 250.0)), v.a[i] * exp(fmin(v.b[i], 250.0))
    rough_elliptical_cdf(&law, result)


cdef void student_t_inverse(
    const double* parameters, Py_ssize_t n, const Margin* u, const Margin* level, double* result
) noexcept nogil:
    cdef const StudentTables* tables = <StudentTables*>parameters
    cdef double[BLOCK] a, b
    cdef double rho = tables.rho, spread = sqrt((1.0 - rho) * (1.0 + rho))
    cdef Py_ssize_t i
    student_quantiles(&tables.conditional, n, level.p, level.q, a, b)
    for i in range(n):
        a[i] = fma(rho * u.a[i], exp(-b[i]), spread * a[i])
    for i in range(n):
        result[i] = soft_ramp(1.0, a[i] * a[i], 2.0 * (u.b[i] + b[i]))
    student_cdf(&tables.margin, n, a, result)


cdef double student_t_edge_hfunc(const double* parameters, bint upper) noexcept nogil:
    cdef double surprise = student_t_surprise(parameters[0], 1.0 if upper else -1.0, 0.0, 0.0, 0.0)
    cdef double value = log1p(surprise * surprise)
    student_cdf(&(<StudentTables*>parameters).conditional, 1, &surprise, &value)
    return value


cdef CopulaFamily student_t_family() noexcept:
    return CopulaFamily(
        student_t_scores, student_t_hfuncs, student_t_log_density, student_t_cdf, student_t_inverse,
        student_t_edge_hfunc, student_t_prepare, sizeof(StudentTables), rough_student_t_cdf,
    )
