cdef double heston_explosion_time(double kappa, double sigma, double rho, double p) noexcept nogil:
    """The time at which Heston's moment of order p becomes infinite (Andersen and Piterbarg,
    2007)."""
    cdef double b = kappa - rho * sigma * p
    cdef double discriminant = b * b - sigma * sigma * p * (p - 1.0), root
    if 0.0 <= p <= 1.0 or (discriminant >= 0.0 and b >= 0.0):
        return INFINITY
    if discriminant < 0.0:
        root = sqrt(-discriminant)
        return 2.0 * atan2(root, -b) / root
    root = sqrt(discriminant)
    return log1p(2.0 * root / (-b - root)) / root if root > 0.0 else -2.0 / b


cdef void heston_cumulants(
    const double* parameters, double expiry, Py_ssize_t n, const double* p, const double* u,
    double* re, double* im,
) noexcept nogil:
    """Heston's cumulant function, in the form with exp(-d T), which stays on the principal
    branch (Albrecher et al., 2007).

    With b = kappa - rho sigma z, d^2 = b^2 - sigma^2 z (z - 1), r = (b - d) / sigma^2,
    E = (1 - exp(-d T)) / d and w = sigma^2 r E / 2, it reads

        kappa theta r (T - E log(1 + w) / w) + v0 z (z - 1) E / (2 (1 + w)),

    and nothing is divided by sigma, which may be zero.
    """
    cdef double v0 = parameters[0], kappa = parameters[1], theta = parameters[2]
    cdef double sigma = parameters[3], rho = parameters[4], sigma2 = sigma * sigma
    cdef double linear = sigma * (sigma - 2.0 * kappa * rho)
    cdef double quadratic = -sigma2 * (1.0 - rho) * (1.0 + rho)
    cdef double[BLOCK] d_re, d_im, r_re, r_im, e_re, e_im
    cdef Complex z, b, d, r, e, w, mean_part, spot_part
    cdef Py_ssize_t i
    # Below a squared modulus of 1e-290, a quotient could overflow, so its limit is taken.
    # Three short loops, because the processor overlaps their iterations and not one long one's.
    for i in range(n):
        z = Complex(p[i], u[i])
        b = affine(kappa, -rho * sigma, z)
        d = csqrt(affine(kappa * kappa, 1.0, times(z, affine(linear, quadratic, z))))
        # Of b - d and b + d, use the one that does not cancel.
        r = over(times(z, affine(-1.0, 1.0, z)), plus(b, d))
        r = choose(norm(plus(b, d)) > 1e-290, r, Complex(0.0, 0.0))
        r = choose(b.re < 0.0, scaled(1.0 / sigma2, minus(b, d)), r)
        d_re[i], d_im[i], r_re[i], r_im[i] = d.re, d.im, r.re, r.im
    for i in range(n):
        d = Complex(-d_re[i], -d_im[i])
        e = choose(norm(d) > 1e-290, over(cexpm1(scaled(expiry, d)), d), Complex(expiry, 0.0))
        e_re[i], e_im[i] = e.re, e.im
    for i in range(n):
        z, r, e = Complex(p[i], u[i]), Complex(r_re[i], r_im[i]), Complex(e_re[i], e_im[i])
        w = scaled(0.5 * sigma2, times(r, e))
        mean_part = choose(norm(w) > 1e-290, over(clog1p(w), w), Complex(1.0, 0.0))
        mean_part = times(r, affine(expiry, -1.0, times(e, mean_part)))
        spot_part = over(times(times(z, affine(-1.0, 1.0, z)), e), affine(2.0, 2.0, w))
        re[i] = kappa * theta * mean_part.re + v0 * spot_part.re
        im[i] = kappa * theta * mean_part.im + v0 * spot_part.im
    for i in range(n):
        if u[i] != 0.0:
            continue
        if p[i] == 1.0 or v0 + kappa * theta == 0.0:  # exact, where 1 + w can round to zero
            re[i] = im[i] = 0.0
        elif expiry >= heston_explosion_time(kappa, sigma, rho, p[i]):
            re[i] = INFINITY
