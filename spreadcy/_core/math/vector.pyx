# The math of csrc/, under libm's names, and the few composite forms that several kernels share.

cdef extern from "vecmath.h" nogil:
    double fma "vm_fma"(double a, double b, double c)
    double fmin "vm_min"(double a, double b)
    double fmax "vm_max"(double a, double b)
    double exp "vm_exp"(double x)
    double quick_exp "vm_quick_exp"(double x)
    double quick_log "vm_quick_log"(double x)
    double quick_expm1 "vm_quick_expm1"(double x)
    double log1p_share "vm_log1p_share"(double part, double whole)
    double expm1 "vm_expm1"(double x)
    double log "vm_log"(double x)
    double log1p "vm_log1p"(double x)
    void sincos "vm_sincos"(double x, double* sine, double* cosine)
    double atan2 "vm_atan2"(double y, double x)
    double normal_ratio "vm_normal_ratio"(double x)
    double quick_normal_ratio "vm_quick_normal_ratio"(double x)
    double normal_cdf "vm_normal_cdf"(double x)
    double normal_quantile "vm_normal_quantile"(double p, double q)
    double poly3 "vm_poly3"(double x, double c0, double c1, double c2, double c3)
    unsigned long long to_bits "vm_to_bits"(double x)
    double from_bits "vm_from_bits"(unsigned long long bits)
    const double PI "VM_PI"
    const double NORMAL_PEAK "0.3989422804014327"  # 1 / sqrt(2 pi)


cdef inline Py_ssize_t whole_vectors(Py_ssize_t count, int width) noexcept nogil:
    """A count, rounded up so that a loop over it leaves no scalar remainder."""
    return width * ((count + width - 1) // width)


cdef inline bint is_finite(double x) noexcept nogil:
    return fabs(x) < INFINITY


cdef inline double clip(double x, double low, double high) noexcept nogil:
    return fmin(fmax(x, low), high)


cdef inline double exprel(double x) noexcept nogil:
    """expm1(x) / x, with its limit of 1 at x = 0."""
    return 1.0 if x == 0.0 else expm1(x) / x


cdef inline double logrel(double x) noexcept nogil:
    """log1p(x) / x, with its limit of 1 at x = 0."""
    return 1.0 if x == 0.0 else log1p(x) / x


cdef inline double minus_log(double p, double q) noexcept nogil:
    """-log(p) from TINY up, accurate near 1 too: there q = 1 - p holds the digits that p lost."""
    return ((q - (1.0 - p)) * (2.0 - p) if p > 0.5 else 0.0) - quick_log(p)


cdef inline double arcsinh(double x) noexcept nogil:
    return copysign(quick_log(fabs(x) + sqrt(x * x + 1.0)), x)


cdef inline void sinh_cosh(double x, double* sinh, double* cosh) noexcept nogil:
    """Write sinh(x) and cosh(x) from one exponential, for |x| up to 700."""
    cdef double rise = quick_expm1(fabs(x)), fall = 1.0 / (1.0 + rise)
    sinh[0], cosh[0] = copysign(0.5 * rise * (1.0 + fall), x), 0.5 * (1.0 + rise + fall)
