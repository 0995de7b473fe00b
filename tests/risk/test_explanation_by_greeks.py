"""`explain(by="greeks")` multiplies the risk that a book reports by the day's moves."""

from dataclasses import replace

import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close
from tests.closed_forms import call, call_theta
from tests.risk.test_futures_curves import DESK, FORWARDS, TRADES, VOLS, book, on, smiles

GREEKS = ("delta", "gamma", "vega", "dependence", "theta", "rho")


def explained(trade, data, later):
    change = book(trade, data).explain(later, by="greeks")
    assert not change.left_out
    return change


MAY_19 = sc.MarketData(
    "2026-05-19",
    {"CL Jun26": 68.4, "CL Jul26": 67.5},
    {"CL*": sc.Lognormal(0.3)},
    {"CL*/CL*": sc.Gaussian(0.99)},
)
MAY_20 = replace(
    MAY_19,
    today="2026-05-20",
    forwards={"CL Jun26": 68.4, "CL Jul26": 67.9},
    fixings={name: {"2026-05-19": forward} for name, forward in MAY_19.forwards.items()},
)


@pytest.mark.parametrize(
    "lacking",
    [{"forwards": {"CL Jul26": 67.9}}, {"marginals": {"CL Jul26": sc.Lognormal(0.3)}}],
    ids=["no forward", "no marginal"],
)
@pytest.mark.parametrize(("pair", "strike"), [("CL Jun26/CL Jul26", 0.25), ("CL Jun26", 68)])
def test_an_expired_future_may_leave_the_later_market(pair, strike, lacking):
    trade = {"pair": pair, "kind": "call", "strike": strike, "expiry": "2026-05-19"}
    change = explained(trade | {"quantity": 10_000}, MAY_19, replace(MAY_20, **lacking))
    assert_close([change.by_cause[cause] for cause in (*GREEKS, "unexplained")], 0, 1e-6)


@pytest.mark.parametrize(("kind", "forward"), [("call", 62.81), ("put", 65.21)])
def test_theta_into_expiry_is_no_more_than_the_premium(kind, forward):
    data = sc.MarketData("2026-07-15", {"CL Aug26": 64.01}, {"CL*": sc.Lognormal(0.34)}, {})
    later = replace(data, today="2026-07-16", forwards={"CL Aug26": forward})
    trade = {"pair": "CL Aug26", "kind": kind, "strike": 64, "expiry": "2026-07-16"}
    change = explained(trade | {"quantity": 5000}, data, later)
    premium = 5000 * (call(64.01, 64, 0.34**2 / 365) - 0.01 * (kind == "put"))
    theta, unexplained = change.by_cause["theta"], change.by_cause["unexplained"]
    assert_close(change.total, -premium, 1e-3)
    assert max(abs(theta), abs(unexplained)) <= premium
    assert_close(theta, 5000 * call_theta(64.01, 64, 0.34, 1 / 365) / 365, rtol=1e-5)
    if kind == "call":
        assert_close(theta + unexplained, -515, 1)


CRUDES = sc.MarketData(
    "2025-01-15", {"BZ": 80.0, "CL": 76.0}, {"*": sc.Lognormal(0.33)}, {"BZ/CL": sc.Gaussian(0.96)}
)
EXPIRING = {"pair": "BZ/CL", "strike": 3, "expiry": "2025-01-16", "quantity": 1000}


def after_expiry(brent_fixing, brent_forward):
    fixings = {"BZ": {"2025-01-16": brent_fixing}, "CL": {"2025-01-16": 76.0}}
    forwards = {"BZ": brent_forward, "CL": 76.0}
    return replace(CRUDES, today="2025-01-17", forwards=forwards, fixings=fixings)


@pytest.mark.parametrize("kind", ["call", "put", "swap"])
@pytest.mark.parametrize("fixing", [80.0, 80.1])
def test_a_legs_move_ends_at_its_fixing(fixing, kind):
    trade = EXPIRING | {"kind": kind}
    risk = book(trade, CRUDES).value().trades
    change = explained(trade, CRUDES, after_expiry(fixing, 82.0))
    assert_close(change.by_cause["delta"], risk["delta1"] * (fixing - 80), 1e-6)
    assert_close(change.by_cause["gamma"], risk["gamma11"] * (fixing - 80) ** 2 / 2, 1e-6)
    assert_close(change.by_cause["theta"], risk["theta"] / 365, 1e-6)
    unmoved = explained(trade, CRUDES, after_expiry(fixing, fixing))
    assert change.by_cause == pytest.approx(unmoved.by_cause, abs=1e-6)
    assert abs(change.by_cause["unexplained"]) < 25


@pytest.mark.parametrize("name", TRADES)
def test_each_cause_is_the_reported_risk_times_its_move(name):
    """Each curve moves in proportion, as it does in a leg's gamma. No fixing passes."""
    trade = TRADES[name] | {"quantity": 1000}
    rises = {"CL": 0.004, "RB": -0.003}
    moves = {contract: forward * rises[contract[:2]] for contract, forward in FORWARDS.items()}
    lifts = {curve: np.linspace(0.001, 0.003, vols.size) for curve, vols in VOLS.items()}
    later = replace(
        DESK,
        today="2025-01-17",
        forwards={contract: FORWARDS[contract] + move for contract, move in moves.items()},
        marginals={f"{x}*": smiles(x, VOLS[x] + lifts[x].reshape(-1, 3)) for x in VOLS},
        copulas={"RB*/CL*": sc.Gaussian(0.81)},
        correlation_decay={"CL": 0.065, "RB": 0.1},
        rate=0.041,
    )
    value, change = book(trade).value(), explained(trade, DESK, later)

    def times(risks, steps):
        return sum(risks.get(factor, 0.0) * step for factor, step in steps.items())

    quotes = {f"{x}*.vol.{i}": lift for x in VOLS for i, lift in enumerate(lifts[x])}
    dependence = {"RB*/CL*.rho": 0.01, "CL.correlation_decay": 0.005}
    expected = {
        "delta": times(value.deltas, moves),
        "vega": times(value.sensitivities, quotes),
        "dependence": times(value.sensitivities, dependence),
        "theta": value.trades["theta"][0] * 2 / 365,
        "rho": value.trades["rho"][0] * 0.001,
    }
    for cause, amount in expected.items():
        assert_close(change.by_cause[cause], amount, 1e-6, 1e-6)
    assert_close(
        change.total, book(trade, later).value().trades["value"] - value.trades["value"], 1e-4
    )


@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("calendar", ({"CL Mar25": 1}, {"CL Apr25": 1})),
        ("crack", ({"RB Mar25": 0.5, "RB Apr25": 0.5}, {"CL Mar25": 0.7, "CL Apr25": 0.3})),
    ],
)
def test_gamma_is_half_the_reported_gammas_times_the_legs_moves(name, shares):
    rises = {"CL": 0.01, "RB": -0.02}
    moves = {contract: forward * rises[contract[:2]] for contract, forward in FORWARDS.items()}
    later = replace(DESK, forwards={x: FORWARDS[x] + move for x, move in moves.items()})
    first, second = (sum(share * moves[x] for x, share in leg.items()) for leg in shares)
    risk = book(TRADES[name]).value().trades
    gamma = risk["gamma11"] * first**2 + 2 * risk["gamma12"] * first * second
    gamma += risk["gamma22"] * second**2
    assert_close(explained(TRADES[name], DESK, later).by_cause["gamma"], gamma / 2, rtol=1e-6)


@pytest.mark.parametrize("kind", ["call", "swap"])
def test_a_fixing_that_passes_moves_to_its_fixed_price(kind):
    """Of March's nine fixings to come, today's is 1 above its forward, and the rest rise by 0.2."""
    trade, data, later = TRADES["one leg"] | {"kind": kind}, on("2025-02-10"), on("2025-02-11")
    march = FORWARDS["CL Mar25"]
    fixings = {**later.fixings["CL Mar25"], data.today: march + 1}
    later = replace(
        later,
        forwards=FORWARDS | {"CL Mar25": march + 0.2},
        fixings={**later.fixings, "CL Mar25": fixings},
    )
    delta = book(trade, data).value().deltas["CL Mar25"]
    assert_close(explained(trade, data, later).by_cause["delta"], delta * (1 + 8 * 0.2) / 9, 1e-9)


@pytest.mark.parametrize(
    ("cause", "revalued", "change"),
    [
        ("vega", "volatility", {"marginals": {"A": sc.Lognormal(0.302), "*": sc.Lognormal(0.299)}}),
        (
            "dependence",
            "dependence",
            {"copulas": {"A/B": sc.Gaussian(0.802), "*/*": sc.Gaussian(0.799)}},
        ),
    ],
)
def test_a_shared_key_may_be_split_in_the_later_market(cause, revalued, change):
    forwards = {"A": 80, "B": 76, "C": 78}
    data = sc.MarketData(
        "2025-01-15", forwards, {"*": sc.Lognormal(0.3)}, {"*/*": sc.Gaussian(0.8)}
    )
    trades = {"pair": ["A/B", "C/B"], "strike": 3, "expiry": "2025-06-16"}
    desk, later = sc.Book.from_market_data(trades, data), replace(data, **change)
    expected = desk.explain(later).trades[revalued]
    assert expected[0] * expected[1] < 0
    assert_close(desk.explain(later, by="greeks").trades[cause], expected, rtol=0.05)
