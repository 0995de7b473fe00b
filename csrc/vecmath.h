/* Elementary functions without branches or tables, so that loops over them vectorise.
 *
 * libm's scalar calls stop a loop from vectorising and take three to ten times as long. Each
 * function here reduces its argument, evaluates a polynomial or a ratio of two, and selects the
 * special cases at the end. Coefficients are least-squares fits of the relative error at Chebyshev
 * nodes, made by fit_coefficients.py; each comment gives the function fitted and its interval.
 * Results are within a few units in the last place unless a comment says otherwise.
 */
#ifndef SPREADCY_VECMATH_H
#define SPREADCY_VECMATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(_MSC_VER) && !defined(__clang__)
#define VM_INLINE static __forceinline
#else
#define VM_INLINE static inline __attribute__((always_inline))
#endif

/* Fusing is explicit and never left to the compiler, so that a vector loop and its scalar
 * remainder give the same bits. */
VM_INLINE double vm_fma(double a, double b, double c) {
#if defined(__AVX2__) || defined(__aarch64__) || defined(_M_ARM64)
    return fma(a, b, c);
#else
    return a * b + c;
#endif
}

/* Both return `a` when it is NaN, and compile to one instruction. */
VM_INLINE double vm_min(double a, double b) { return b < a ? b : a; }
VM_INLINE double vm_max(double a, double b) { return b > a ? b : a; }

VM_INLINE uint64_t vm_to_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

VM_INLINE double vm_from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Adding 1.5 * 2^52 rounds to an integer and leaves that integer in the low bits. */
#define VM_ROUNDER 6755399441055744.0
#define VM_TWO_TO_64 18446744073709551616.0
#define VM_PI 3.141592653589793
/* log(2) in two parts; the first has 32 bits, so its product with an exponent is exact. */
#define VM_LN2_HIGH 0.6931471803691238
#define VM_LN2_LOW 1.9082149292705877e-10

/* Short polynomials, lowest coefficient first. Joining them by powers of x (Estrin's scheme)
 * keeps the chain of dependent operations short. */
VM_INLINE double vm_poly2(double x, double c0, double c1, double c2) {
    return vm_fma(x * x, c2, vm_fma(x, c1, c0));
}

VM_INLINE double vm_poly3(double x, double c0, double c1, double c2, double c3) {
    return vm_fma(x * x, vm_fma(x, c3, c2), vm_fma(x, c1, c0));
}

VM_INLINE double vm_join(double x, double low, double high) {
    return vm_fma((x * x) * (x * x), high, low);
}

/* 2^k for a whole k from -1022 to 1023. */
VM_INLINE double vm_pow2(double k) {
    return vm_from_bits(vm_to_bits(k + (VM_ROUNDER + 1023.0)) << 52);
}

/* expm1(r) for x = k log(2) + r. Fitted: (expm1(r) - r) / r^2 on |r| <= log(2) / 2. */
VM_INLINE double vm_expm1_reduced(double x, double *k) {
    *k = vm_fma(x, 1.4426950408889634, VM_ROUNDER) - VM_ROUNDER;
    double r = vm_fma(*k, -VM_LN2_LOW, vm_fma(*k, -VM_LN2_HIGH, x));
    double low = vm_poly3(r, 0.5, 0.1666666666666667, 0.04166666666666661, 0.008333333333326151);
    double middle = vm_poly3(r, 0.0013888888888922706, 0.0001984126987477736,
                             2.4801587234742738e-05, 2.7557255439769154e-06);
    double high = vm_poly2(r, 2.755736001713451e-07, 2.510520549966247e-08, 2.0885934903573327e-09);
    return vm_fma(r * r, vm_join(r, low, vm_join(r, middle, high)), r);
}

VM_INLINE double vm_exp(double x) {
    double k, p = vm_expm1_reduced(vm_min(vm_max(x, -750.0), 710.0), &k);
    /* Scaling in two steps reaches the subnormals, zero and infinity. */
    double half = vm_fma(k, 0.5, VM_ROUNDER) - VM_ROUNDER, first = vm_pow2(half);
    return vm_fma(p, first, first) * vm_pow2(k - half);
}

/* exp(x) for x up to 709, in two thirds of the time. Below -700 it is zero, and never subnormal. */
VM_INLINE double vm_quick_exp(double x) {
    double k, p = vm_expm1_reduced(x, &k), power = vm_pow2(k);
    return x < -700.0 ? 0.0 : vm_fma(p, power, power);
}

/* expm1(x) for |x| up to 700. */
VM_INLINE double vm_quick_expm1(double x) {
    double k, p = vm_expm1_reduced(x, &k), power = vm_pow2(k);
    return vm_fma(p, power, power - 1.0);
}

VM_INLINE double vm_expm1(double x) {
    double k, p = vm_expm1_reduced(vm_min(vm_max(x, -40.0), 710.0), &k);
    double half = vm_pow2(k - 1.0); /* 2^k itself overflows just before the result does */
    return k == 0.0 ? p : 2.0 * vm_fma(p, half, half - 0.5);
}

/* The series for log(1 + f) = 2 atanh(s), with s = f / (2 + f).
 * Fitted: (2 atanh(s) / s - 2) / s^2 in z = s^2, for 1 + f from sqrt(1/2) to sqrt(2). */
VM_INLINE double vm_atanh_series(double z) {
    double series = vm_join(
        z, vm_poly3(z, 0.666666666666667, 0.39999999999899405, 0.2857142862602903,
                    0.22222211124846708),
        vm_poly2(z, 0.1818288992050692, 0.153316932517117, 0.14616819806879602));
    return series;
}

/* log(x) for x = 2^k (1 + f). `bias` is that of the exponent of `normal`, which is x, or a
 * subnormal x scaled up. */
VM_INLINE double vm_log_scaled(double normal, double bias) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    uint64_t bits = vm_to_bits(normal) + (one - root_half);
    double k = vm_from_bits((bits >> 52) | vm_to_bits(VM_ROUNDER)) - (VM_ROUNDER + bias);
    double f = vm_from_bits((bits & 0x000fffffffffffffULL) + root_half) - 1.0;
    double s = f / (2.0 + f), z = s * s;
    double small = vm_fma(s, vm_fma(z, vm_atanh_series(z), -f), k * VM_LN2_LOW);
    return vm_fma(k, VM_LN2_HIGH, f + small);
}

/* log(x) for a positive, finite x that is not subnormal, in two thirds of the time. */
VM_INLINE double vm_quick_log(double x) { return vm_log_scaled(x, 1023.0); }

VM_INLINE double vm_log(double x) {
    const double least_normal = 2.2250738585072014e-308;
    double result = vm_log_scaled(x < least_normal ? x * VM_TWO_TO_64 : x,
                                  x < least_normal ? 1023.0 + 64.0 : 1023.0);
    result = x < INFINITY ? result : x;
    result = x == 0.0 ? -INFINITY : result;
    return x < 0.0 ? NAN : result;
}

/* The correction is what 1 + x loses to rounding, over that sum. It counts only near 1, where
 * 2 - sum serves for the reciprocal. */
VM_INLINE double vm_log1p(double x) {
    double sum = 1.0 + x, lost = (x - (sum - 1.0)) * (2.0 - sum);
    return vm_log(sum) + (sum < 2.0 ? lost : 0.0);
}

/* log1p(part / whole) for 0 <= part <= whole, with one division in all. From sqrt(2) up, the sum
 * is halved. */
VM_INLINE double vm_log1p_share(double part, double whole) {
    int halved = part > 0.41421356237309503 * whole;
    double taken = halved ? whole : 0.0;
    double s = (part - taken) / (vm_fma(2.0, whole, part) + taken), z = s * s;
    return vm_fma(s, vm_fma(z, vm_atanh_series(z), 2.0), halved ? VM_LN2_HIGH + VM_LN2_LOW : 0.0);
}

/* Absolute error 2e-16 up to |x| = 1e6, then about the spacing of doubles at x; NaN from 1e15,
 * where that spacing is a good part of a turn.
 * Fitted: (sin(r) / r - 1) / r^2 and (cos(r) - 1 + r^2 / 2) / r^4 in r^2, on |r| <= pi / 4. */
VM_INLINE void vm_sincos(double x, double *sine, double *cosine) {
    double shifted = vm_fma(x, 2.0 / VM_PI, VM_ROUNDER), k = shifted - VM_ROUNDER;
    double r = vm_fma(k, -1.5707963267341256, x);
    r = vm_fma(k, -2.0222662487959506e-21, vm_fma(k, -6.077100506303966e-11, r));
    r += fabs(x) < 1e15 ? 0.0 : NAN;
    double z = r * r;
    double odd = vm_join(z, vm_poly3(z, -0.16666666666666666, 0.00833333333333092,
                                     -0.00019841269836722172, 2.75573160857679e-06),
                         vm_fma(z, 1.5917921237399712e-10, -2.505112868618362e-08));
    double even = vm_join(z, vm_poly3(z, 0.041666666666666664, -0.0013888888888887385,
                                      2.4801587298749795e-05, -2.755731726434614e-07),
                          vm_fma(z, -1.1382539588344852e-11, 2.087614486865873e-09));
    uint64_t s = vm_to_bits(vm_fma(r * z, odd, r));
    uint64_t c = vm_to_bits(vm_fma(z, vm_fma(z, even, -0.5), 1.0));
    /* The quadrant's low bit swaps the two, and its high bit sets the signs. */
    uint64_t quadrant = vm_to_bits(shifted), swap = (s ^ c) & (0 - (quadrant & 1));
    *sine = vm_from_bits(s ^ swap ^ ((quadrant & 2) << 62));
    *cosine = vm_from_bits(c ^ swap ^ (((quadrant + 1) & 2) << 62));
}

/* Fitted: (atan(t) / t - 1) / t^2 in t^2, on |t| <= tan(pi / 8). */
VM_INLINE double vm_atan2(double y, double x) {
    double ax = fabs(x), ay = fabs(y);
    double ratio = (ay > ax ? ax : ay) / (ay > ax ? ay : ax);
    ratio = ax == ay ? (ax == 0.0 ? 0.0 : 1.0) : ratio;
    double t = ratio > 0.41421356237309503 ? (ratio - 1.0) / (ratio + 1.0) : ratio, z = t * t;
    double low = vm_poly3(z, -0.3333333333333333, 0.19999999999995474, -0.14285714284657328,
                          0.11111111014564955);
    double middle = vm_poly3(z, -0.09090904551760225, 0.07692182613048859, -0.06664503734953459,
                             0.05858085172370754);
    double high = vm_poly2(z, -0.050851313031682346, 0.039222848855355034, -0.019166527563839218);
    double angle = vm_fma(t * z, vm_join(z, low, vm_join(z, middle, high)), t);
    angle += ratio > 0.41421356237309503 ? VM_PI / 4.0 : 0.0;
    angle = ay > ax ? VM_PI / 2.0 - angle : angle;
    return copysign(copysign(1.0, x) < 0.0 ? VM_PI - angle : angle, y);
}

/* The normal upper tail over exp(-x^2 / 2), that is erfcx(x / sqrt(2)) / 2, for x >= 0.
 * Fitted on [0, 39], past which exp(-x^2 / 2) is zero and the ratio is held at its last value. */
VM_INLINE double vm_normal_ratio(double x) {
    x = vm_min(x, 39.0);
    double top = vm_join(
        x, vm_poly3(x, 0.5, 0.774501492001122, 0.5934990459132783, 0.288936825975825),
        vm_join(x, vm_poly3(x, 0.0975194217690049, 0.023566704549895935, 0.0040773003579542095,
                            0.0004886502617554022),
                vm_fma(x, 1.378216180413383e-06, 3.70903900887971e-05)));
    double bottom = vm_join(
        x, vm_poly3(x, 1.0, 2.3468875448051, 2.559543429767386, 1.7126115851288002),
        vm_join(x, vm_poly3(x, 0.7809152504188848, 0.2544792607647962, 0.0602909236081427,
                            0.010313248170541744),
                vm_poly2(x, 0.0012283192383713464, 9.297182051149484e-05, 3.4546756463886527e-06)));
    return top / bottom;
}

/* The same in three quarters of the time, where only the tail's absolute error counts. That is under
 * 1e-15, and the relative error is under 1e-7. Fitted with the tail itself as the weight. */
VM_INLINE double vm_quick_normal_ratio(double x) {
    x = vm_min(x, 39.0);
    double top = vm_join(
        x, vm_poly3(x, 0.5000000000000004, 0.5326348933390286, 0.28203195029347894,
                    0.08947209090363362),
        vm_poly2(x, 0.017689675294359816, 0.0020591213635915376, 0.00011096383804115476));
    double bottom = vm_join(
        x, vm_poly3(x, 1.0, 1.8631543474811336, 1.5506459888276076, 0.7505650221878162),
        vm_poly3(x, 0.22944796133734732, 0.044618895474563644, 0.00516147216052201,
                 0.0002781448556356873));
    return top / bottom;
}

/* Relative error about x^2 / 2 units in the last place for x < 0: that of rounding x itself. */
VM_INLINE double vm_normal_cdf(double x) {
    double tail = vm_exp(-0.5 * x * x) * vm_normal_ratio(fabs(x));
    return x > 0.0 ? 1.0 - tail : tail;
}

/* The normal quantile of p, given q = 1 - p as well, so that both tails keep their digits.
 * Fitted: |z| / d in t = sqrt(1 + d) - 1, where d = -log(2 min(p, q)), down to the subnormals. */
VM_INLINE double vm_normal_quantile(double p, double q) {
    double depth = -vm_log(2.0 * vm_min(p, q)), t = sqrt(1.0 + depth) - 1.0;
    double top = vm_join(
        t, vm_poly3(t, 1.2533141373155001, 9.152261995973966, 26.938013851238523,
                    41.469993430908396),
        vm_join(t, vm_poly3(t, 36.50589912928491, 19.04655488979853, 5.933249863753275,
                            1.0700753706977402),
                vm_poly3(t, 0.10440928183983757, 0.004972506325164839, 9.820709026867054e-05,
                         5.671100621362279e-07)));
    double bottom = vm_join(
        t, vm_poly3(t, 1.0, 8.302448543010408, 28.582009675747855, 53.35329373275504),
        vm_join(t, vm_poly3(t, 59.5189270714976, 41.41080385005872, 18.235631177449175,
                            5.031831885220763),
                vm_join(t, vm_poly3(t, 0.8357002189071743, 0.07748336921488194,
                                    0.0035866584155560418, 6.984451406565454e-05),
                        4.0100664250500487e-07)));
    double z = depth < INFINITY ? depth * top / bottom : depth;
    return p < q ? -z : z;
}

#endif
