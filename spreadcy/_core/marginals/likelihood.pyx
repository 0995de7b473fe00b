# The Heston-Nandi filter, with its log-likelihood and that likelihood's gradient.


cdef double sum_of_logs(Py_ssize_t n, const double* x) noexcept nogil:
    """The sum of the values' logarithms, in a loop of its own so that it vectorises."""
    cdef double[BLOCK] sums
    cdef double total = 0.0
    cdef Py_ssize_t i, block
    for i in range(BLOCK):
        sums[i] = 0.0
    for block in range((n + BLOCK - 1) // BLOCK):
        for i in range(min(BLOCK, n - block * BLOCK)):
            sums[i] += log(x[block * BLOCK + i])
    for i in range(BLOCK):
        total += sums[i]
    return total


def heston_nandi_likelihood(parameters, observed, result, variances):
    """Filter the returns `observed`, and return their log-likelihood.

    `parameters` holds omega, a, beta, g, lam and the first variance, where alpha = a^2 and
    gamma = g / a: the shock (a z - g sqrt(h))^2 is then regular at alpha = 0. `result` takes the
    derivatives by the first five, and `variances` each period's variance and the next one's.
    """
    cdef Buffer given = Buffer(parameters, 6), returns = Buffer(observed)
    cdef Buffer gradient = Buffer(result, 5, True), h = Buffer(variances, returns.size + 1, True)
    cdef double omega = given.data[0], a = given.data[1], beta = given.data[2]
    cdef double g = given.data[3], lam = given.data[4], variance = given.data[5]
    cdef double total = 0.0, adjoint = 0.0, inverse, surprise, shock, leverage = a * lam + g
    cdef double[5] slope
    cdef const double* r = returns.data
    cdef Py_ssize_t t, n = returns.size
    with nogil:
        for t in range(n):
            h.data[t] = variance
            shock = a * r[t] - leverage * variance
            variance = omega + beta * variance + shock * shock / variance
        h.data[n] = variance
        # One backward pass gives all five derivatives; `adjoint` is that by the next variance.
        slope[:] = [0.0, 0.0, 0.0, 0.0, 0.0]
        for t in range(n - 1, -1, -1):
            variance, inverse = h.data[t], 1.0 / h.data[t]
            surprise = r[t] - lam * variance
            shock = (a * r[t] - leverage * variance) * inverse
            total += surprise * surprise * inverse
            slope[0] += adjoint
            slope[1] += 2.0 * adjoint * shock * surprise
            slope[2] += adjoint * variance
            slope[3] -= 2.0 * adjoint * shock * variance
            slope[4] += surprise - 2.0 * adjoint * shock * a * variance
            adjoint = adjoint * (beta - shock * (2.0 * leverage + shock)) + inverse * (
                surprise * (lam + 0.5 * surprise * inverse) - 0.5
            )
        total += sum_of_logs(n, h.data)
        for t in range(5):
            gradient.data[t] = slope[t]
    return -0.5 * (total + n * log(2.0 * PI)) if total < INFINITY else -INFINITY
