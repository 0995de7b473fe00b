"""The stochastic volatility of Barndorff-Nielsen and Shephard (2001), in its Gamma-OU form.

The variance starts at `v0`, decays at the rate `kappa`, and jumps up `intensity` times a year, by
an exponential amount whose mean is `jump_mean`. At each jump the log-price moves by `leverage`,
which is at most 0, times that amount. Between jumps it diffuses with the variance of the moment.
"""

import numpy as np

import spreadcy as sc


def characteristic_function(u, expiry, v0, kappa, intensity, jump_mean, leverage):
    def cumulant(z):
        # A unit of variance that arrives with t years left adds lasting * (1 - exp(-kappa t)).
        lasting, reached = z * (z - 1) / (2 * kappa), -np.expm1(-kappa * expiry)
        at_once, in_the_end = leverage * z, leverage * z + lasting
        # The integral over the time of a jump, of the exponential law's moment function less 1.
        growth = np.log(1 - jump_mean * lasting * reached / (1 - jump_mean * at_once)) / kappa
        jumps = (growth + jump_mean * in_the_end * expiry) / (1 - jump_mean * in_the_end)
        return v0 * lasting * reached + intensity * jumps

    return np.exp(cumulant(1j * u) - 1j * u * cumulant(1.0))


LEG = sc.CustomMarginal(
    characteristic_function,
    {"v0": 0.06, "kappa": 2.0, "intensity": 3.0, "jump_mean": 0.05, "leverage": -1.5},
)


if __name__ == "__main__":
    model = sc.CopulaModel(LEG, sc.Lognormal(0.25), sc.Gaussian(0.8))
    print(model.price(sc.SpreadOption([0, 5, 10], 0.5), sc.Market(forward=(55, 50))))
