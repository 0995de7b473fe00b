# One time step of many paths. `state` has two rows: the log-returns and the variances.


def heston_step(tuple parameters, double dt, state, shocks):
    """Advance Heston paths by one step of Andersen's quadratic-exponential scheme (2008), with two
    rows of normal `shocks`.

    The next variance is drawn with its exact mean and variance. The Brownian increment that drove
    it is recovered from its distance to that mean. The distance is computed directly, and not by
    subtraction, so that sigma may be zero.
    """
    cdef Buffer paths = Buffer(state, writable=True), normal = Buffer(shocks, paths.size)
    cdef Py_ssize_t i, n = paths.size // 2
    cdef double kappa, theta, sigma, rho
    kappa, theta, sigma, rho = parameters
    cdef double* x = paths.data
    cdef double* v = paths.data + n
    cdef const double* z = normal.data
    cdef double decay = exp(-kappa * dt), span = dt * exprel(-kappa * dt)
    # The regression of the integrated variance on that surprise; dt / 2 for a small kappa dt.
    cdef double regression = (
        0.5 * dt * exprel(-0.5 * kappa * dt) / (0.5 + 0.5 * exp(-0.5 * kappa * dt))
    )
    cdef double mean, unit_variance, psi, w, surprise, jump, integral, explained
    with nogil:
        for i in range(n):
            mean = fmax(theta * kappa * span + v[i] * decay, TINY)
            unit_variance = span * (v[i] * decay + 0.5 * theta * kappa * span)  # over sigma^2
            psi = sigma * sigma * unit_variance / mean / mean
            # mean (1 + w z)^2 / (1 + w^2), with w = 1 / b in Andersen's notation
            w = sqrt(unit_variance / (2.0 - psi + sqrt(4.0 - 2.0 * psi)))
            surprise = sigma * w / mean
            surprise = w * (2.0 * z[i] + surprise * (z[i] * z[i] - 1.0)) / (1.0 + surprise ** 2)
            jump = fmax(-log(normal_cdf(-z[i])) - log1p(0.5 * (psi - 1.0)), 0.0)
            jump = mean * (0.5 * (psi + 1.0) * jump - 1.0) / sigma
            surprise = surprise if psi < 1.5 else jump
            integral = fmax(theta * dt + (v[i] - theta) * span + regression * sigma * surprise, 0.0)
            # What the surprise leaves of the first Brownian motion is independent noise.
            explained = rho * (1.0 + kappa * regression)
            w = fmax(theta * dt + (v[i] - theta) * span, 0.0) * rho * rho
            w = fmax(w - explained * explained * unit_variance, 0.0)
            x[i] += explained * surprise - 0.5 * integral + z[n + i] * sqrt(
                (1.0 - rho * rho) * integral + w
            )
            v[i] = fmax(mean + sigma * surprise, 0.0)


def heston_nandi_step(tuple parameters, double fraction, state, shocks):
    """Advance Heston-Nandi paths by one risk-neutral period, or by the last `fraction` of one."""
    cdef Buffer paths = Buffer(state, writable=True), normal = Buffer(shocks, paths.size // 2)
    cdef Py_ssize_t i, n = normal.size
    cdef double omega, alpha, beta, gamma, shock
    omega, alpha, beta, gamma = parameters
    cdef double* x = paths.data
    cdef double* h = paths.data + n
    cdef const double* z = normal.data
    with nogil:
        for i in range(n):
            x[i] += sqrt(fraction * h[i]) * z[i] - 0.5 * fraction * h[i]
            shock = z[i] - gamma * sqrt(h[i])
            h[i] = omega + beta * h[i] + alpha * shock * shock
