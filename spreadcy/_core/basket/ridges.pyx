# Where a copula's ridge runs, which is the path that nearly tied legs follow.
#
# An ordinary family's ridge lies along a diagonal. That of a Khoudraji copula is a curve, which
# becomes a diagonal in the margins of its base.

# Beyond this normal score, a tabulated probability is too rough for its turns to mean anything.
cdef double SOUND_SCORE = 6.5


cdef inline bint is_thin(double ridge_height) noexcept nogil:
    return ridge_height >= TRAPEZOID_RIDGE


cdef bint has_turning_ridge(Link link, double offsetting) noexcept nogil:
    """Whether a copula has a thin ridge along which two legs' sum can turn. A diagonal one must
    run in the direction `offsetting`: 1 along u = v, or -1 along u + v = 1."""
    cdef int k
    for k in range(link.count):
        if is_thin((<CopulaKernel>link.kernels[k]).ridge_height) and (
            (<CopulaKernel>link.kernels[k]).ridge_direction == offsetting
            or (<CopulaKernel>link.kernels[k]).base is not None
        ):
            return True
    return False


cdef void to_base_shares(
    CopulaKernel kernel, int variable, Py_ssize_t n, Shares* shares
) noexcept nogil:
    cdef double[BLOCK] unused_density
    memset(unused_density, 0, n * sizeof(double))
    kernel.to_base_margin(variable, n, shares.p, shares.q, unused_density)


cdef void fill_ridge_gaps(
    CopulaKernel kernel, Py_ssize_t n, Shares* u, Shares* v, double* gaps
) noexcept nogil:
    """Write the signed distances, in normal scores, of n points (u, v) from a copula's ridge. The
    points are overwritten."""
    cdef double first, second
    cdef Py_ssize_t i
    to_base_shares(kernel, 0, n, u)
    to_base_shares(kernel, 1, n, v)
    for i in range(n):
        first = clip(normal_score(u.p[i], u.q[i]), -SOUND_SCORE, SOUND_SCORE)
        second = clip(normal_score(v.p[i], v.q[i]), -SOUND_SCORE, SOUND_SCORE)
        gaps[i] = second - kernel.ridge_direction * first


cdef void follow_ridge(
    Link link, int part, WeightedLeg leg, Py_ssize_t n, const double* z, double* x
) noexcept nogil:
    """Write a weighted leg's values on the ridge of one part of the copula that joins it to the
    first leg, at n normal scores of the first leg."""
    cdef double[BLOCK] v
    cdef Shares u, half
    cdef Py_ssize_t i
    fill_normal_shares(n, z, &u)
    if (<CopulaKernel>link.kernels[part]).base is None:  # the conditional median is on the ridge
        for i in range(n):
            half.p[i] = half.q[i] = 0.5
        link.invert(part, n, &u, &half, v)
    else:
        to_base_shares(<CopulaKernel>link.kernels[part], 0, n, &u)
        for i in range(n):
            v[i] = u.p[i] if (<CopulaKernel>link.kernels[part]).ridge_direction > 0.0 else u.q[i]
        (<CopulaKernel>link.kernels[part]).from_base_margin(1, n, v)
    leg.marks_at(n, v, x)
