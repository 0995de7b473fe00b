"""The GARCH(p, q) of Heston and Nandi (2000), under the pricing measure.

A day's log-return is `sqrt(h) * e - h / 2`, where e is standard normal. That day adds

    beta_k * h + alpha_k * (e - gamma_k * sqrt(h))**2

to the variance of the k-th day after it, and every variance has the constant `omega` too. Name the
parameters `beta1`, `alpha1`, `gamma1`, `beta2` and so on; those that are left out are 0.

`h0` is tomorrow's variance. `carried2`, `carried3` and so on are what the days that have passed add
to the variances of the second day, the third, and so on, by the same formula.
"""

import numpy as np

import spreadcy as sc

DAYS_PER_YEAR = 252
LAGGED = ("beta", "alpha", "gamma", "carried")


def characteristic_function(u, expiry, omega, h0, **by_lag):
    order = max(int(name.lstrip("".join(LAGGED))) for name in by_lag)
    beta, alpha, gamma, known = (
        np.array([by_lag.pop(f"{name}{lag}", 0.0) for lag in range(1, order + 1)])
        for name in LAGGED
    )
    if by_lag:
        raise sc.InputError(f"unknown parameters: {', '.join(by_lag)}")
    known[0] = h0
    z = 1j * u
    days, fraction = divmod(expiry * DAYS_PER_YEAR, 1.0)
    # Going back from expiry, the exponent is a + b @ known, where `known` is the part of each
    # coming day's variance that is already settled.
    a, b = 0.0, np.zeros((order, z.size), complex)
    b[0] = fraction * z * (z - 1) / 2
    for _ in range(int(days)):
        width, tilt = 1 - 2 * alpha @ b, z - 2 * (alpha * gamma) @ b
        a = a + omega * b[0] - 0.5 * np.log(width)
        b = np.vstack([(beta + alpha * gamma**2) @ b - z / 2 + tilt**2 / (2 * width), b[:-1]])
    return np.exp(a + known @ b)


LEG = sc.CustomMarginal(
    characteristic_function,
    {"omega": 5e-6, "h0": 3e-4, "carried2": 9e-5}
    | {"beta1": 0.55, "alpha1": 4e-6, "gamma1": 150.0}
    | {"beta2": 0.25, "alpha2": 3e-6, "gamma2": 100.0},
)


if __name__ == "__main__":
    model = sc.CopulaModel(LEG, sc.Lognormal(0.25), sc.Gaussian(0.8))
    print(model.price(sc.SpreadOption([0, 5, 10], 0.5), sc.Market(forward=(55, 50))))
