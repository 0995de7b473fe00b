"""A seeded sweep of random inputs over every model: `python -m tests.sweep [COUNT [SEED]]`.

Each price must lie within the no-arbitrage bounds, and agree with a tighter one to within the
errors that the two report, or else raise AccuracyError. Even cases are ones that a market could
show, and odd ones are extreme. Those two prices come from one integrand, so a share of the cases
must also agree with `plain_price`, which has its own.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import spreadcy as sc
from spreadcy._parameters import parameters_of, with_parameters
from tests.plain_integral import plain_price, unit

# These are odd, so that market cases and extreme ones take turns.
PLAIN_EVERY, ARRAYS_EVERY, SMILES_EVERY = 21, 5, 3


class Draw:
    def __init__(self, seed, index):
        self.rng, self.extreme = np.random.default_rng([seed, index]), index % 2 == 1

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def even(self, usual, wide=None):
        return float(self.rng.uniform(*(wide if wide and self.extreme else usual)))

    def log(self, usual, wide=None):
        return float(np.exp(self.even(np.log(usual), wide and tuple(np.log(wide)))))

    def volatility(self):
        return 0.0 if self.extreme and self.even((0, 1)) < 0.1 else self.log((0.05, 1), (1e-4, 3))

    def correlation(self):
        return float(np.tanh(self.even((-3, 5), (-22, 22))))  # exactly 1 from about 19

    def heston(self):
        v0, theta = (self.log((0.01, 0.4), (1e-4, 2)) for _ in range(2))
        rho = float(np.clip(self.even((-0.95, 0.4), (-1.05, 1.02)), -1, 1))
        return v0, self.log((0.3, 6), (0.01, 20)), theta, self.log((0.01, 1.2), (1e-6, 4)), rho

    def jumps(self):
        intensity = self.log((0.1, 10), (1e-3, 100))
        return intensity, self.even((-0.2, 0.1), (-1, 0.5)), self.log((0.02, 0.25), (0.003, 0.8))

    def heston_nandi(self):
        alpha, beta = self.log((1e-6, 1e-5), (1e-8, 1e-4)), self.even((0.5, 0.93), (0, 0.99))
        gamma = self.pick(1, -1) * (self.even((0, 0.97), (0, 1)) * (1 - beta) / alpha) ** 0.5
        omega = self.pick(0, self.log((1e-7, 1e-5), (1e-9, 1e-4)))
        return sc.HestonNandi(omega, alpha, beta, gamma, h0=self.log((5e-5, 1e-3), (1e-6, 1e-2)))

    def inverse_gaussian_garch(self):
        """From the Heston-Nandi model that it tends to as eta vanishes."""
        limit, eta = self.heston_nandi(), self.pick(1, -1) * self.log((1e-4, 1e-3), (1e-5, 1e-2))
        alpha, gamma = limit.alpha, limit.gamma
        b = limit.beta + alpha * gamma**2 - 2 * alpha / eta**2 + 2 * alpha * gamma / eta
        c = alpha - 2 * eta * alpha * gamma
        return sc.InverseGaussianGarch(limit.omega, b, c, alpha / eta**4, eta, limit.h0)

    def nig(self):
        alpha = self.log((5, 40), (1, 300))
        beta = alpha * self.even((-0.5, 0.3), (-0.98, 0.9))
        return sc.NIG(alpha, beta, alpha * self.log((0.01, 0.3), (1e-4, 2)))

    def cgmy(self):
        g, m = (1 + self.log((4, 30), (0.1, 200)) for _ in range(2))
        y = self.pick(self.even((0, 1.5), (-2, 1.99)), self.even((0.2, 1.2)), self.pick(0, 1, 0.5))
        return sc.CGMY(self.log((0.01, 0.3), (1e-4, 1)) * min(g, m) ** (2 - y) / 2, g, m, y)

    def variance_gamma(self):
        sigma, nu = self.log((0.1, 0.5), (0.01, 1.5)), self.log((0.003, 0.6), (1e-4, 3))
        return sc.VarianceGamma(sigma, nu, self.even((-0.4, 0.1), (-1, 0.5)))

    def positive_leg(self):
        while True:
            try:
                return self.pick(
                    lambda: sc.Lognormal(self.volatility()),
                    lambda: sc.Heston(*self.heston()),
                    lambda: sc.Merton(self.volatility() / 2, *self.jumps()),
                    lambda: sc.Bates(*self.heston(), *self.jumps()),
                    self.variance_gamma,
                    self.heston_nandi,
                    self.inverse_gaussian_garch,
                    self.nig,
                    self.cgmy,
                )()
            except sc.InputError:  # the parameters broke a joint constraint
                continue

    def leg(self, size):
        """A marginal, and a forward that it allows."""
        kind, shift = self.even((0, 1)), size * self.log((0.1, 2), (0.01, 100))
        if kind < 0.1:
            return sc.Normal(size * self.volatility()), size * self.pick(1, 1, 0, -0.5)
        if kind < 0.2:
            return sc.Shifted(self.positive_leg(), shift), self.pick(size, size, -shift / 2)
        return self.positive_leg(), size

    def copula(self):
        sign = self.pick(1, -1)
        return self.pick(
            lambda: sc.Gumbel(1 + self.log((0.01, 50), (1e-9, 1e8))),
            lambda: sc.Clayton(self.log((0.01, 120), (1e-9, 1e8))),
            lambda: sc.Frank(sign * self.log((0.1, 800), (1e-9, 1e8))),
            lambda: sc.Plackett(self.log((1e-3, 1e5), (1e-12, 1e12))),
            lambda: sc.Gaussian(self.correlation()),
            lambda: sc.StudentT(self.correlation(), self.log((2, 30), (0.1, 1e6))),
            lambda: self.pick(sc.Independence(), sc.Comonotonic(), sc.Countermonotonic()),
            lambda: sc.Rotated(self.copula(), self.pick(90, 180, 270)),
            lambda: sc.Mixture([self.copula(), self.copula()], [self.even((0, 1)), 0.5]),
        )()

    def case(self):
        size, expiry = self.log((1, 1e3), (1e-6, 1e9)), self.log((1 / 365, 5), (1e-6, 30))
        weights = self.pick((1, 1), (self.log((0.1, 50)), self.log((0.1, 50))))
        ratio = self.pick(self.even((0.7, 1.3)), self.log((0.5, 2), (0.01, 100)))
        (leg1, f1), (leg2, f2) = self.leg(size / weights[0]), self.leg(ratio * size / weights[1])
        if min(f1, f2) > 0 and self.even((0, 1)) < 0.1:
            leg2 = leg1
        spread = weights[0] * f1 - weights[1] * f2
        near = spread + self.even((-0.5, 0.5)) * size * expiry**0.5
        strike = self.pick(0, spread, near, near, size * self.even((-1.5, 1.5)))
        payoff = self.pick("vanilla", "vanilla", "vanilla", "cash", "asset1", "asset2")
        option = sc.SpreadOption(strike, expiry, self.pick("call", "put"), weights, payoff)
        market = sc.Market((f1, f2), self.even((-0.01, 0.1)))
        tol = self.pick(1e-4, 1e-6, 1e-9, 1e-9)
        return sc.CopulaModel(leg1, leg2, self.copula()), option, market, tol


class TiedSmiles(Draw):
    """Two surfaces, at the correlations that spreads have: up to 0.999. Extreme ones have several
    expiries, a shift, or normal vols."""

    def surface(self, vol, expiry):
        score = np.linspace(-1.7, 1.7, self.pick(3, 5, 9))
        vols = vol * (1 + self.even((-0.08, 0.04)) * score + self.even((0, 0.02)) * score**2)
        quoted = expiry * np.array(self.pick([1], [1.4], [6], *[[0.6, 1.5], [0.5]] * self.extreme))
        quoted, decay = quoted[:, np.newaxis], self.pick(0, 0.4)
        distances, vols = score * vol * quoted**0.5, vols * (quoted / expiry) ** -0.05
        kind = self.pick("black", "black", *["normal", "shifted"] * self.extreme)
        if kind == "normal":
            return sc.Surface(quoted, 1 + distances, vols, quote=kind, decay=decay)
        leg = sc.Surface(quoted, np.exp(distances), vols, decay=decay)
        return sc.Shifted(leg, 0.2) if kind == "shifted" else leg

    def case(self):
        expiry, vol, rho = self.log((0.02, 3)), self.log((0.15, 0.6)), 1 - self.log((1e-3, 0.5))
        legs = [self.surface(vol * self.even((0.8, 1.25)), expiry) for _ in range(2)]
        gumbel = sc.Gumbel.from_tau(2 / np.pi * np.arcsin(rho))
        copula = self.pick(sc.Gaussian(rho), sc.StudentT(rho, self.log((3, 10))), gumbel)
        if self.even((0, 1)) < 0.15:
            copula = sc.Khoudraji(copula, self.even((0.5, 1)), self.even((0.5, 1)))
        second = self.even((0.7, 1.1))
        strike = 1 - second + self.pick(0.1, 1) * vol * expiry**0.5 * self.even((-2, 2))
        payoff = self.pick("vanilla", "vanilla", "vanilla", "cash", "asset1", "asset2")
        option = sc.SpreadOption(strike, expiry, self.pick("call", "put"), payoff=payoff)
        market, tol = sc.Market((1, second), 0.04), self.pick(1e-6, 1e-9, 1e-9)
        return sc.CopulaModel(*legs, copula), option, market, tol


def bounds(model, option, market):
    """A vanilla lies between its intrinsic value and a portfolio of options on each leg."""
    (w1, w2), (f1, f2), strike = option.weights, market.forward, option.strike
    if option.payoff == "cash":
        return 0, 1
    first, second = (
        model.leg1.distribution(option.expiry, f1),
        model.leg2.distribution(option.expiry, f2),
    )
    if option.payoff != "vanilla":
        law = first if option.payoff == "asset1" else second
        return -law.put(0), law.call(0)
    sign, split = 1 if option.kind == "call" else -1, (w1 * f1 + w2 * f2 - strike) / 2
    time_value = w1 * first.call((split + strike) / w1) + w2 * second.put(split / w2)
    margin = w1 * f1 - w2 * f2 - strike
    return max(sign * margin, 0), time_value - (sign < 0) * margin


def check(model, option, market, tol):
    """ "sound", "refused", or "refused at 1e-12"; a wrong result fails an assertion."""
    try:
        loose = model.evaluate(option, market, sc.Adaptive(tol))
    except sc.AccuracyError:
        return "refused"
    (low, high), discount = bounds(model, option, market), np.exp(-market.rate * option.expiry)
    (w1, w2), (f1, f2) = option.weights, market.forward
    slack = loose.error + 1e-12 * (abs(low) + abs(high))
    if option.payoff == "vanilla":  # the bounds' own rounding
        slack += 2e-16 * (w1 * abs(f1) + w2 * abs(f2) + abs(option.strike))
    assert discount * low - slack <= loose.price <= discount * high + slack, "outside the bounds"
    for tight_tol, outcome in [(1e-12, "sound"), (tol / 30, "refused at 1e-12")]:
        try:
            # The opposite kind, by parity, so that a sign cannot be wrong in both.
            other = replace(option, kind="put" if option.kind == "call" else "call")
            tight = model.evaluate(other, market, sc.Adaptive(tight_tol))
        except sc.AccuracyError:
            continue
        if option.payoff == "vanilla":
            sign = 1 if option.kind == "call" else -1
            expected = tight.price + discount * sign * (w1 * f1 - w2 * f2 - option.strike)
        else:
            expected = (
                discount * {"cash": 1, "asset1": f1, "asset2": f2}[option.payoff] - tight.price
            )
        gap = abs(loose.price - expected)
        assert gap <= loose.error + tight.error + 1e-15 * (abs(f1) + abs(f2) + abs(expected)), (
            f"off by {gap:.3g}, reported {loose.error:.3g}"
        )
        return outcome
    return "refused at 1e-12"


def check_plainly(model, option, market, tol):
    """ "judged", "too coarse", or "refused"; a wrong result fails an assertion.

    A case is judged only if the plain integral's own bound is within the tolerance.
    """
    try:
        result = model.evaluate(option, market, sc.Adaptive(tol))
    except sc.AccuracyError:
        return "refused"
    expected, bound = plain_price(model, option, market)
    gap = abs(result.price - expected)
    assert gap <= result.error + bound, (
        f"{gap:.3g} from the plain integral, reported {result.error:.3g} and {bound:.3g}"
    )
    discount = np.exp(-market.rate * option.expiry)
    return "judged" if bound <= tol * discount * unit(option, market) else "too coarse"


def check_arrays(model, option, market, tol):
    """ "same" or "refused": with array parameters, each row has the bits of its own call."""
    factors, method = [1.0, 0.999], sc.Adaptive(tol)
    values = {name: parameter.value for name, parameter in parameters_of(model).items()}
    try:
        each = [with_parameters(model, {n: v * x for n, v in values.items()}) for x in factors]
    except sc.InputError:  # a parameter was on its bound
        factors, each = [1.0, 1.0], [model, model]
    many = with_parameters(model, {name: np.multiply(v, factors) for name, v in values.items()})
    expiries = [option.expiry, 0.9 * option.expiry]
    try:
        expected = [
            one.price(replace(option, expiry=expiry), market, method)
            for one, expiry in zip(each, expiries, strict=True)
        ]
    except (sc.AccuracyError, sc.InputError):
        return "refused"
    prices = many.price(replace(option, expiry=expiries), market, method)
    assert prices.tolist() == expected, f"{prices.tolist()} as an array, but {expected} alone"
    return "same"


def sweep(count, seed=0, check=check, every=1, draws=Draw):
    """The outcomes of the market cases and of the extreme ones, and the failures."""
    outcomes, failures = (Counter(), Counter()), []
    for index in range(0, count, every):
        case = draws(seed, index).case()
        try:
            outcomes[index % 2][check(*case)] += 1
        except AssertionError as error:
            failures.append(f"case {index}: {error}: {case}")
    return outcomes, failures


def report(title, outcomes, failures):
    usual, extreme = map(dict, outcomes)
    print(title, f"market inputs: {usual}", f"extreme inputs: {extreme}", *failures, sep="\n  ")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.InputWarning)
    arguments = [*map(int, sys.argv[1:] or [100_000])]
    (usual, extreme), failures = sweep(*arguments)
    report("Against the bounds and the opposite kind", (usual, extreme), failures)
    outcomes, plain_failures = sweep(*arguments, check=check_plainly, every=PLAIN_EVERY)
    report(f"One case in {PLAIN_EVERY}, against the plain integral", outcomes, plain_failures)
    outcomes, array_failures = sweep(*arguments, check=check_arrays, every=ARRAYS_EVERY)
    report(f"One case in {ARRAYS_EVERY}, with array parameters", outcomes, array_failures)
    outcomes, smile_failures = sweep(*arguments, every=SMILES_EVERY, draws=TiedSmiles)
    report(f"One case in {SMILES_EVERY}, on closely tied smiles", outcomes, smile_failures)
    sys.exit(
        bool(smile_failures or failures or plain_failures or array_failures)
        or usual["refused"] >= 0.001 * usual.total()
    )
