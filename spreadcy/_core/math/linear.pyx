# The little linear algebra that a fit needs. Sums run in a fixed order on every processor.


cdef inline double dot(Py_ssize_t n, const double* first, const double* second) noexcept nogil:
    cdef double[8] part = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    cdef Py_ssize_t i, j
    for i in range(n // 8):
        for j in range(8):
            part[j] = fma(first[8 * i + j], second[8 * i + j], part[j])
    for i in range(n - n % 8, n):
        part[0] = fma(first[i], second[i], part[0])
    for j in range(1, 8):
        part[0] += part[j]
    return part[0]


cdef void solve_positive(Py_ssize_t n, double* matrix, double* vector) noexcept nogil:
    """Solve in place by Cholesky's method. Only the matrix's lower triangle is read, and its factor
    is left there."""
    cdef double rest
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(i):
            rest = matrix[i * n + j] - dot(j, matrix + i * n, matrix + j * n)
            matrix[i * n + j] = rest / matrix[j * n + j]
        rest = matrix[i * n + i] - dot(i, matrix + i * n, matrix + i * n)
        matrix[i * n + i] = sqrt(fmax(rest, 1e-14 * matrix[i * n + i] + TINY))
    solve_factored(n, matrix, vector)


cdef void solve_factored(Py_ssize_t n, const double* matrix, double* vector) noexcept nogil:
    """Solve for another vector in place, with the factor that `solve_positive` left."""
    cdef Py_ssize_t i, j
    for i in range(n):
        vector[i] = (vector[i] - dot(i, matrix + i * n, vector)) / matrix[i * n + i]
    for i in range(n - 1, -1, -1):
        vector[i] /= matrix[i * n + i]
        for j in range(i):
            vector[j] -= matrix[i * n + j] * vector[i]
