"""Returns from known parameters, and their likelihoods, written plainly."""

import numpy as np
from scipy import stats

import spreadcy as sc

GARCH = sc.HestonNandi(omega=8e-6, alpha=6e-6, beta=0.78, gamma=160.0, lam=1.0)


def garch_returns(model, n, seed):
    h = (model.omega + model.alpha) / (1 - model.beta - model.alpha * model.gamma**2)
    returns = []
    for z in np.random.default_rng(seed).standard_normal(n):
        returns.append(model.lam * h + h**0.5 * z)
        h = model.omega + model.beta * h + model.alpha * (z - model.gamma * h**0.5) ** 2
    return np.array(returns)


def garch_filter(model, returns):
    """The log-likelihood, and the variance of the next period."""
    h, loglik = returns.var(ddof=1), 0.0
    for r in returns:
        z = (r - model.lam * h) / h**0.5
        loglik -= 0.5 * (np.log(2 * np.pi * h) + z * z)
        h = model.omega + model.beta * h + model.alpha * (z - model.gamma * h**0.5) ** 2
    return loglik, h


def gamma_clock_returns(model, n, seed, location=1e-3):
    rng = np.random.default_rng(seed)
    clock = rng.gamma(1 / 252 / model.nu, model.nu, n)
    return location + model.theta * clock + model.sigma * np.sqrt(clock) * rng.standard_normal(n)


def gamma_clock_loglik(model, returns, location=1e-3):
    """By the trapezoid rule over the logarithm of the clock."""
    clock = np.exp(np.arange(-30, -1, 0.1))[:, None]
    weight = 0.1 * clock * stats.gamma.pdf(clock, 1 / 252 / model.nu, scale=model.nu)
    density = stats.norm.pdf(returns, location + model.theta * clock, model.sigma * clock**0.5)
    return np.log((weight * density).sum(axis=0)).sum()


def assert_errors_are_honest(truth, fits, names):
    """Over many samples, the errors in units of their standard errors are about standard normal."""
    for name in names:
        z = [(getattr(f.model, name) - getattr(truth, name)) / f.stderr[name] for f in fits]
        assert abs(np.mean(z)) < 3.5 / len(z) ** 0.5 + 0.15, name
        assert abs(np.log(np.std(z))) < 3.5 / (2 * len(z)) ** 0.5, name
