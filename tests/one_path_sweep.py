"""A seeded sweep of trades on listed futures: `python -m tests.one_path_sweep [COUNT [SEED]]`.

Each case is one trade in one day's market. `every_way` writes the trade in each way that it can be
written, and expects one price and one set of Greeks. `against_rebuilt_markets` moves each factor,
builds the market again, and expects the change that the book's risk predicts. A check yields each
gap as a share of its bound. To see one case, call `draw_case(seed, index)`.
"""

import sys
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

import spreadcy as sc

TIGHT = sc.Adaptive(1e-11)
STEP = 1e-4  # a share of a factor's size
DIGITS = 5e-4  # a derivative's bound, as a share of itself
NOISE = 2e-10  # of scale, in a difference of tight prices
SAME_PRICE, SAME_RISK = 1e-9, 1e-6  # of scale; for a risk, in a move of its factor's whole size


class Curve(NamedTuple):
    price: float
    option_expiry: int  # the day of the month
    last_trade: int


# A contract is named for the month of 2025 in which it last trades, so March's average rolls from
# "CL 3" to "CL 4".
CURVES = {"CL": Curve(76.0, 17, 20), "RB": Curve(2.1, 12, 14), "HO": Curve(2.5, 18, 21)}
MONTHS = (3, 4, 5)
MONEYNESS = np.array([-1.2, 0.0, 1.2])  # of a smile's quotes, in deviations
SMILES = ([1.2, 1, 0.98], [0.97, 1, 1.17], [1.1, 1, 1.08])
START, EARLY_END, EXPIRY, PAYMENT = (date(2025, 3, day) for day in (3, 24, 27, 31))
LONG_AGO = date(2025, 1, 6)
DAYS = {
    "well before the average": date(2025, 1, 15),
    "between an option's expiry and the roll": date(2025, 3, 19),
    "in the average": date(2025, 3, 7),
    "on a leg's last fixing": EARLY_END,
    "on the last day before the roll": date(2025, 3, 20),
    "just before the average": date(2025, 2, 28),
    "after the roll": date(2025, 3, 21),
    "on an option's expiry": date(2025, 3, 17),
    "after a leg's last fixing": date(2025, 3, 25),
    "before an option's expiry": date(2025, 3, 11),
    "on the eve of expiry": date(2025, 3, 26),
    "at expiry": EXPIRY,
    "before the payment": date(2025, 3, 28),
    "on the payment": PAYMENT,
}
# A case takes its day, its shape, its marginals and its dependence in turn. The cycles' lengths
# have no common factor, so a few cases meet each of them, and many meet all their combinations.
SHAPES = (
    (("RB", 42), ("CL", -1)),
    (("CL", 1),),
    (("HO", 42), ("CL", -1)),
    (("CL", 1), ("CL#2", -1)),
    (("RB", 28), ("HO", 14), ("CL", -1)),
)
MARGINALS = ("smile", "smile", "mixed", "smile", "Shifted", "smile", "Normal", "smile", "Heston")
COPULAS = {
    "Gumbel": {"theta": 2.2},
    "Gaussian": {"rho": 0.75},
    "StudentT": {"rho": 0.75, "df": 5.0},
}


def weekdays(start, end):
    days = (start + timedelta(i) for i in range((end - start).days + 1))
    return [day for day in days if day.weekday() < 5]


def contracts():
    """Each contract's name, curve, option expiry and last trading day."""
    for curve, (_, *days) in CURVES.items():
        for month in MONTHS:
            yield f"{curve} {month}", curve, *(date(2025, month, day) for day in days)


class Leg(NamedTuple):
    name: str
    weight: float  # with its sign
    days: list[date]

    @property
    def curve(self):
        return self.name[:2]

    def contract_on(self, day):
        month = 3 + (day > date(2025, 3, CURVES[self.curve].last_trade)) + self.name.endswith("#2")
        return f"{self.curve} {month}"


@dataclass(frozen=True)
class Case:
    today: date
    legs: tuple[Leg, ...]
    terms: dict  # the trade's kind, payoff and strike
    kinds: dict  # the kind of each marginal, under a contract's name or a curve's pattern
    family: str
    factors: dict  # each number of the market, under its name as a shock
    scale: float = 1.0

    def years(self, day):
        return (day - self.today).days / 365

    def to_come(self, leg):
        return [day for day in leg.days if day >= self.today]

    def past_price(self, curve, day):
        return CURVES[curve].price * (1 + 0.01 * np.sin(day.toordinal()))

    def under(self, key):
        """The factors of one marginal or copula, by their own names."""
        prefix = f"{key}."
        return {x.removeprefix(prefix): v for x, v in self.factors.items() if x.startswith(prefix)}

    def quoted_expiries(self, curve):
        expiries = (expiry for _, own, expiry, _ in contracts() if own == curve)
        return [expiry for expiry in expiries if expiry > self.today]

    def row_of(self, contract):
        """Its row in its curve's sheet. After its options expire, that is the first one."""
        expired = len(MONTHS) - len(self.quoted_expiries(contract[:2]))
        return max(MONTHS.index(int(contract[3:])) - expired, 0)

    def sheet(self, curve, rows=slice(None), lift=0.0):
        expiries = np.array(self.quoted_expiries(curve))[rows, np.newaxis]
        strikes = np.exp(0.33 * np.sqrt([[self.years(x)] for (x,) in expiries]) * MONEYNESS)
        vols = np.reshape([*self.under(f"{curve}*").values()], (-1, MONEYNESS.size))[rows]
        return sc.Surface(expiries, strikes, vols + lift, decay=0.5, today=self.today)

    def key_of(self, contract):
        return contract if contract in self.kinds else f"{contract[:2]}*"

    def marginal(self, contract, lift=0.0):
        """A marginal for this contract alone, with its vols raised by `lift`."""
        key = self.key_of(contract)
        kind, own = self.kinds[key], self.under(key)
        if kind == "smile":
            return self.sheet(contract[:2], [self.row_of(contract)], lift)
        if kind == "Shifted":
            return sc.Shifted(sc.Lognormal(own["base.sigma"] + lift), own["shift"])
        return getattr(sc, kind)(**own | {"sigma": own["sigma"] + lift})

    def copula(self, key):
        return getattr(sc, self.family)(**self.under(key))

    def market(self):
        names, curves, option_expiries, last_trades = zip(*contracts(), strict=True)
        marginals = {
            key: self.sheet(key[:2]) if kind == "smile" else self.marginal(key)
            for key, kind in self.kinds.items()
        }
        past = [LONG_AGO, *weekdays(START, self.today - timedelta(1))]
        return sc.MarketData(
            self.today,
            {name: self.factors[name] for name in names},
            marginals,
            {key: self.copula(key) for key in ("RB*/CL*", "HO*/CL*", "RB*/HO*")},
            self.factors["rate"],
            {name: {day: self.past_price(name[:2], day) for day in past} for name in names},
            contracts={
                "name": names,
                "curve": curves,
                "option_expiry": option_expiries,
                "last_trade": last_trades,
            },
            correlation_decay={
                name.partition(".")[0]: decay
                for name, decay in self.factors.items()
                if name.endswith(".correlation_decay")
            },
        )

    def moved(self, moves):
        moved = {name: self.factors[name] + move for name, move in moves.items()}
        return replace(self, factors=self.factors | moved)

    def trade(self):
        added = " + ".join(leg.name for leg in self.legs if leg.weight > 0)
        taken = " + ".join(leg.name for leg in self.legs if leg.weight < 0)
        row = {"pair": f"{added}/{taken}".rstrip("/"), "expiry": EXPIRY, "payment": PAYMENT}
        for i, leg in enumerate(self.legs, 1):
            row[f"weight{i}"] = abs(leg.weight)
            row |= {f"average_start{i}": leg.days[0], f"average_end{i}": leg.days[-1]}
        return row | self.terms

    def book(self, data=None, others=()):
        rows = [self.trade(), *(other.trade() for other in others)]
        columns = dict.fromkeys(column for row in rows for column in row)
        table = {column: [row.get(column) for row in rows] for column in columns}
        return sc.Book.from_market_data(table, data or self.market(), TIGHT)

    def price(self, data=None):
        value = self.book(data).value(greeks=False)
        assert not value.left_out, value.left_out
        return value.trades["price"][0]

    def size_of(self, name):
        """The size of a risk's variable, or its square for a gamma."""
        factor, _, greek = name.rpartition(":")
        if greek in ("delta", "gamma"):
            return self.factors[factor] if greek == "delta" else (0.1 * self.factors[factor]) ** 2
        if greek == "vega":
            return self.factors[f"{factor}.sigma"] if self.kinds.get(factor) == "Normal" else 0.3
        return max(abs(self.factors.get(name, 1.0)), 0.3)


def draw_marginal(random, kind, forward):
    vol = random.uniform(0.27, 0.4)
    return {
        "Lognormal": {"sigma": vol},
        "Normal": {"sigma": vol * forward},
        "Shifted": {"base.sigma": vol / 1.5, "shift": forward / 2},
        "Heston": {"v0": vol**2, "kappa": 2.0, "theta": 0.1, "sigma": 0.5, "rho": -0.3},
    }[kind]


def draw_market(random, case, style, decays_across):
    """The kinds of marginal and the factors. In a mixed market, only crude has no smiles."""
    kinds, factors = {}, {"rate": random.uniform(0.01, 0.06)}
    for curve, (price, _, _) in CURVES.items():
        factors[f"{curve}.correlation_decay"] = random.uniform(0.03, 0.2)
        names = [f"{curve} {month}" for month in MONTHS]
        factors |= {name: price * random.uniform(0.97, 1.03) for name in names}
        if style == "smile" or (style == "mixed" and curve != "CL"):
            kinds[f"{curve}*"] = "smile"
            rows = random.permutation(SMILES)[: len(case.quoted_expiries(curve))]
            vols = rows * random.uniform(0.3, 0.38, (len(rows), 1))
            factors |= {f"{curve}*.vol.{i}": vol for i, vol in enumerate(vols.flat)}
            continue
        mixed = cycle(random.permutation(["Lognormal", "Heston"]).tolist())
        # The contracts of a nearby leg must have one shift.
        for key in [f"{curve}*"] if style == "Shifted" else names:
            kinds[key] = next(mixed) if style == "mixed" else style
            own = draw_marginal(random, kinds[key], price)
            factors |= {f"{key}.{name}": value for name, value in own.items()}
    for key in "RB*/CL*", "HO*/CL*", "RB*/HO*":
        own = {f"{key}.{name}": value for name, value in COPULAS[case.family].items()}
        factors |= {
            x: v if x.endswith("df") else v + random.uniform(-0.07, 0.07) for x, v in own.items()
        }
    if decays_across:
        factors |= {f"{x}/CL.correlation_decay": random.uniform(0.05, 0.3) for x in ("RB", "HO")}
    return replace(case, kinds=kinds, factors=factors)


def draw_terms(random, case):
    """A strike within a deviation or so of the forward, and never at it."""
    level = scale = deviation = 0.0
    for leg in case.legs:
        share, to_come = leg.weight / len(leg.days), case.to_come(leg)
        level += share * sum(case.past_price(leg.curve, x) for x in leg.days if x < case.today)
        level += share * sum(case.factors[leg.contract_on(day)] for day in to_come)
        scale += abs(leg.weight) * CURVES[leg.curve].price
        width = sum(abs(share) * CURVES[leg.curve].price * case.years(x) ** 0.5 for x in to_come)
        deviation = max(deviation, width * (0.04 if leg.name.endswith("#2") else 0.2))
    strike = level + random.choice([-1, 1]) * random.uniform(0.3, 1.2) * max(deviation, 0.05)
    is_digital = len(case.legs) < 3 and random.random() < 0.25
    terms = {"kind": str(random.choice(["call", "put"])), "strike": strike}
    terms["payoff"] = "cash" if is_digital else "vanilla"
    return replace(case, terms=terms, scale=10.0 if is_digital else scale)


def draw_case(seed, index):
    random, turn = np.random.default_rng([seed, index]), index + 101 * seed
    today, shape = [*DAYS.values()][turn % len(DAYS)], SHAPES[turn % len(SHAPES)]
    style, family = MARGINALS[turn % len(MARGINALS)], [*COPULAS][turn % 11 % len(COPULAS)]
    if len(shape) == 3:  # whose risk takes hundreds of double integrals
        style, family = "smile" if index % 100 >= 95 else "Lognormal", "Gaussian"
    windows = [weekdays(START, EXPIRY) for _ in shape]
    if today < START and random.random() < 0.5:  # each leg stays on one contract
        windows = [weekdays(START, date(2025, 3, 14)), [EARLY_END], [EXPIRY]][: len(shape)]
    elif len(shape) > 1:
        windows[random.integers(len(shape))] = weekdays(START, EARLY_END)
    legs = tuple(Leg(*leg, days) for leg, days in zip(shape, windows, strict=True))
    case = Case(today, legs, terms={}, kinds={}, family=family, factors={})
    return draw_terms(random, draw_market(random, case, style, decays_across=turn % 17 % 5 == 2))


def book_risk(case):
    """The price and every risk, by name."""
    value = case.book().value()
    assert not value.left_out, value.left_out
    risk = {name: value.trades[name][0] for name in ("price", "theta", "rho")}
    for greek, rungs in value.ladder().items():
        risk |= {f"{contract}:{greek}": amount for contract, amount in rungs.items()}
    return risk | dict(value.sensitivities)


def model_risk(case, model, option, names):
    """The same from a model, whose legs are on the contracts with these `names`."""
    market = sc.Market([case.factors[name] for name in names], case.factors["rate"])
    greeks = model.greeks(option, market, TIGHT)
    risk = {name: getattr(greeks, name) for name in ("price", "theta", "rho")}
    for i, name in enumerate(names, 1):
        for greek, column in (
            ("delta", f"delta{i}"),
            ("gamma", f"gamma{i}{i}"),
            ("vega", f"vega{i}"),
        ):
            risk[f"{name}:{greek}"] = getattr(greeks, column)
    for parameter, amount in model.sensitivities(option, market).items():
        part, _, own = parameter.partition(".")
        if part == "copula":
            if len(names) == 2:  # a vine's parameters are not its pairs'
                risk[f"{names[0][:2]}*/{names[1][:2]}*.{own}"] = amount
            continue
        name = names[int(part[-1]) - 1]
        if own.startswith("vol."):
            own = f"vol.{MONEYNESS.size * case.row_of(name) + int(own.removeprefix('vol.'))}"
        risk[f"{case.key_of(name)}.{own}"] = amount
    return risk


def only_contracts(case):
    """The contract of each leg's fixings to come, or None if any leg has still to roll."""
    names = [{*map(leg.contract_on, case.to_come(leg) or leg.days[-1:])} for leg in case.legs]
    return [min(own) for own in names] if all(len(own) == 1 for own in names) else None


def in_the_other_order(case):
    first, second, *rest = case.legs
    if rest:
        return replace(case, legs=(second, first, *rest))
    legs = second._replace(weight=-second.weight), first._replace(weight=-first.weight)
    kind = "put" if case.terms["kind"] == "call" else "call"
    return replace(
        case, legs=legs, terms=case.terms | {"kind": kind, "strike": -case.terms["strike"]}
    )


def with_a_fixed_leg(case):
    """The same payoff, on one more leg that fixed long ago."""
    curve = "RB" if case.legs[0].curve == "HO" else "HO"
    strike = case.terms["strike"] + 7 * case.past_price(curve, LONG_AGO)
    legs = Leg(f"{curve} 3", 7, [LONG_AGO]), *case.legs
    return replace(case, legs=legs, terms=case.terms | {"strike": strike})


def vine_of(case, curves):
    pairs = [f"{a}*/{b}*" for i, a in enumerate(curves) for b in curves[i + 1 :]]
    r12, r13, r23 = (case.factors[f"{pair}.rho"] for pair in pairs)
    matrix = [[1, r12, r13], [r12, 1, r23], [r13, r23, 1]]
    return sc.Vine.from_correlations(matrix, COPULAS[case.family].get("df"))


def as_models(case, names):
    """The trade's risk from each kind of model that can price it."""
    marginals, weights = [*map(case.marginal, names)], [leg.weight for leg in case.legs]
    fixings = [
        sc.Average(
            [*map(case.years, case.to_come(leg))],
            fixed=[case.past_price(leg.curve, day) for day in leg.days if day < case.today],
        )
        for leg in case.legs
    ]
    terms = case.terms | {"expiry": max(case.years(EXPIRY), 0), "payment": case.years(PAYMENT)}
    curves, copula = [name[:2] for name in names], None
    if len(names) == 3:
        copula = vine_of(case, curves)
    elif len(names) == 2:
        copula = case.copula("{}*/{}*".format(*curves))
        spread = sc.SpreadOption(weights=np.abs(weights), fixings=fixings, **terms)
        yield "CopulaModel", model_risk(case, sc.CopulaModel(*marginals, copula), spread, names)
    basket = sc.BasketOption(weights=weights, fixings=fixings, **terms)
    yield "BasketModel", model_risk(case, sc.BasketModel(marginals, copula), basket, names)
    if len(names) == 2 and case.family != "Gumbel":
        idle = 1 if curves[0] == "RB" else 0
        marginals.insert(idle, sc.Lognormal(0.3))
        weights.insert(idle, 0.0)
        fixings.insert(idle, None)
        forwards = np.insert([case.factors[name] for name in names], idle, 2.0)
        model = sc.BasketModel(marginals, vine_of(case, ["RB", "HO", "CL"]))
        basket = sc.BasketOption(weights=weights, fixings=fixings, **terms)
        price = model.price(basket, sc.Market(forwards, case.factors["rate"]), TIGHT)
        yield "with an idle leg", {"price": price}


def other_ways(case):
    """Each other way of writing the trade, with the risk that it gives."""
    names, curves = only_contracts(case), {leg.curve for leg in case.legs}
    is_one_curve = len(curves) < len(case.legs)
    if len(case.legs) > 1:
        yield "in the other order", book_risk(in_the_other_order(case))
    if len(case.legs) < 3 and not is_one_curve and case.family != "Gumbel":
        yield "with a fixed leg", book_risk(with_a_fixed_leg(case))
    if names:
        legs = tuple(leg._replace(name=name) for leg, name in zip(case.legs, names, strict=True))
        yield "on named contracts", book_risk(replace(case, legs=legs))
        has_decay = len(curves) > 1 and "RB/CL.correlation_decay" in case.factors
        if not (is_one_curve or has_decay):
            yield from as_models(case, names)


def neighbours(case):
    """Other trades for the same book: on the same legs, on other days, and on other legs."""
    shorter = tuple(leg._replace(days=leg.days[1:] or leg.days) for leg in case.legs)
    crack = tuple(Leg(*leg, weekdays(START, EXPIRY)) for leg in SHAPES[0])
    return [
        replace(case, terms=case.terms | {"strike": 999_999}),
        replace(case, legs=shorter),
        replace(case, legs=crack, terms={"kind": "put", "payoff": "vanilla", "strike": 12}),
    ]


def every_way(case):
    risk = book_risk(case)
    for way, other in other_ways(case):
        yield f"price {way}", abs(other.pop("price") - risk["price"]) / (SAME_PRICE * case.scale)
        for name in sorted(risk.keys() - {"price"} | other.keys()) if other else ():
            if way == "BasketModel" and len(case.legs) == 3 and "/" in name:
                continue
            expected = risk.get(name, 0.0)
            bound = DIGITS * abs(expected) + SAME_RISK * case.scale / case.size_of(name)
            yield f"{name} {way}", abs(other.get(name, 0.0) - expected) / bound
    alone, among = case.book().value(), case.book(others=neighbours(case)).value()
    for column, cells in alone.trades.items():
        yield f"{column} among others", 0.0 if among.trades[column][0] == cells[0] else np.inf


def price_with_vols(case, contract, lift):
    """The price once this contract's vols have risen, and no other's."""
    data, curve = case.market(), contract[:2]
    expired = len(MONTHS) - len(case.quoted_expiries(curve))
    marginals = {contract: case.marginal(contract, lift)}
    if case.kinds[case.key_of(contract)] == "smile" and int(contract[3:]) in MONTHS[:expired]:
        # No row of the sheet is its own. So the sheet rises, and the other months keep their rows.
        marginals = {f"{curve} {x}": case.marginal(f"{curve} {x}") for x in MONTHS[expired:]}
        marginals[f"{curve}*"] = case.sheet(curve, lift=lift)
    return case.price(replace(data, marginals={**data.marginals, **marginals}))


def against_rebuilt_markets(case):
    risk = book_risk(case)
    risk["rate"], here = risk["rho"], risk["price"]

    def share(predicted, change):
        return abs(predicted - change) / (DIGITS * abs(change) + NOISE * case.scale)

    def slope(name, price_at):
        step = STEP * case.size_of(name)
        return name, share(2 * step * risk.get(name, 0.0), price_at(step) - price_at(-step))

    names = [name for name, *_ in contracts()]
    used = sorted({leg.contract_on(day) for leg in case.legs for day in case.to_come(leg)})
    for name in used:
        step = STEP * case.factors[name]
        down, up = (case.moved({name: move}).price() for move in (-step, step))
        yield f"{name}:delta", share(2 * step * risk.get(f"{name}:delta", 0.0), up - down)
        yield f"{name}:gamma", share(step**2 * risk.get(f"{name}:gamma", 0.0), up - 2 * here + down)
        if case.kinds.get(name) != "Heston":  # whose vega is by none of its parameters
            yield slope(f"{name}:vega", partial(price_with_vols, case, name))
    for name in sorted({*names} - {*used}):
        for greek in "delta", "gamma", "vega":
            yield f"{name}:{greek}", np.inf if risk.get(f"{name}:{greek}") else 0.0
    parameters = [
        name for name in risk if ":" not in name and name not in ("price", "theta", "rho")
    ]
    for name in parameters:
        if risk[name]:
            yield slope(name, lambda move, name=name: case.moved({name: move}).price())
    idle = [name for name in case.factors if not (risk.get(name) or name in used)]
    moves = {name: STEP * case.size_of(name) * (2 + np.sin(i)) for i, name in enumerate(idle)}
    moves |= {name: STEP for name in idle if name.endswith(".df")}  # so that they stay equal
    yield "the factors with no risk", share(0.0, case.moved(moves).price() - here)
    if case.today < PAYMENT:
        yield from against_later_days(case, risk)


def against_later_days(case, risk):
    """Theta is the limit of a scenario's `days`, and a whole day of those is the next market."""
    data, moment = case.market(), 1e-3
    first, second, day = case.book(data).scenarios({"days": [moment, 2 * moment, 1]}).pnl
    change = (4 * first - second) / 2
    bound = DIGITS * abs(change) + NOISE * case.scale
    yield "theta", abs(risk["theta"] * moment / 365 - change) / bound
    fixings = {
        name: {**past, case.today: case.factors[name]} if case.today.weekday() < 5 else past
        for name, past in data.fixings.items()
    }
    tomorrow = replace(data, today=case.today + timedelta(1), fixings=fixings)
    yield "a day", abs(risk["price"] + day - case.price(tomorrow)) / (SAME_PRICE * case.scale)


CHECKS = every_way, against_rebuilt_markets


def shares_of(check, seed, index):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.InputWarning)
        return dict(check(draw_case(seed, index)))


def main(count=70, seed=0):
    worst, failures = defaultdict(float), 0
    for index in range(count):
        for check in CHECKS:
            try:
                shares = shares_of(check, seed, index)
            except (AssertionError, sc.InputError, sc.AccuracyError) as error:
                shares = {repr(error): np.inf}
            worst[check.__name__] = max(worst[check.__name__], *shares.values())
            if wrong := [f"{name} {share:.3g}" for name, share in shares.items() if not share <= 1]:
                failures += 1
                print(f"{check.__name__}, seed {seed}, case {index}:", ", ".join(wrong))
    print(f"{failures} checks fail on {count} cases. The worst gaps, as shares of their bounds:")
    print(", ".join(f"{name} {share:.2g}" for name, share in worst.items()))
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
