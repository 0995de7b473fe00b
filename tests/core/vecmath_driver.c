/* csrc/ as a filter, for processors that have no Python at hand: `driver NAME` reads pairs of
 * doubles and writes one double for each. `driver cpu` prints what CPU detection finds. */
#include <stdio.h>

#include "cpu.h"
#include "vecmath.h"

#define MAX_POINTS 100000
#define APPLY(function, statement)   \
    if (!strcmp(argv[1], function)) \
        for (size_t i = 0; i < n; i++) statement

static double in[MAX_POINTS][2], out[MAX_POINTS];

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    if (!strcmp(argv[1], "cpu")) return printf("%d %d\n", cpu_has_avx2_fma(), cpu_has_avx512()) < 0;
    size_t n = fread(in, sizeof in[0], MAX_POINTS, stdin);
    double unused;
    APPLY("exp", out[i] = vm_exp(in[i][0]));
    APPLY("quick_exp", out[i] = vm_quick_exp(in[i][0]));
    APPLY("quick_log", out[i] = vm_quick_log(in[i][0]));
    APPLY("quick_expm1", out[i] = vm_quick_expm1(in[i][0]));
    APPLY("log1p_share", out[i] = vm_log1p_share(in[i][0], in[i][1]));
    APPLY("expm1", out[i] = vm_expm1(in[i][0]));
    APPLY("log", out[i] = vm_log(in[i][0]));
    APPLY("log1p", out[i] = vm_log1p(in[i][0]));
    APPLY("sin", vm_sincos(in[i][0], &out[i], &unused));
    APPLY("cos", vm_sincos(in[i][0], &unused, &out[i]));
    APPLY("atan2", out[i] = vm_atan2(in[i][0], in[i][1]));
    APPLY("normal_cdf", out[i] = vm_normal_cdf(in[i][0]));
    APPLY("normal_quantile", out[i] = vm_normal_quantile(in[i][0], in[i][1]));
    return fwrite(out, sizeof out[0], n, stdout) != n;
}
