"""A seeded sweep of contracts with fixings: `python -m tests.dated_sweep [COUNT [SEED]]`.

Each case checks a price against simulated paths, every derivative against bumps of tight prices,
and identities on a dated book. A check yields each gap as a share of its bound, or None where it
cannot judge. To see one case, call `shares_of(check, seed, index)` or `DatedDraw(seed, index)`.
"""

import sys
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial
from itertools import pairwise

import numpy as np

import spreadcy as sc
from tests import paths
from tests.sweep import Draw

TIGHT = sc.Adaptive(1e-11)
PATHS, STANDARD_ERRORS = 40_000, 5
RULE_GAP = 6e-4  # of scale, for ordinary legs and up to a year
DIGITS, FLOOR = 1e-5, 1e-7  # a derivative's bound: a share of itself, and one of its natural size
SAME_PRICE = 1e-8  # of scale, for two prices that each have the default tolerance
PAYOFFS = ("vanilla", "vanilla", "vanilla", "cash", "asset1", "asset2")
GREEKS = ("delta1", "delta2", "gamma11", "gamma12", "gamma22", "vega1", "vega2")
GREEKS += ("theta", "rho", "dependence")
FIRST_QUOTE, LONGEST_WAIT = 20, 10  # in days, so that no quote expires while a book waits
HISTORY = range(-60, 2 * LONGEST_WAIT)  # the days from today that have a recorded price


class DatedDraw(Draw):
    """Legs, contracts and books that a market could show. Times are whole days of a year of 365."""

    def __init__(self, seed, index):
        super().__init__(seed, index)
        self.extreme = False

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def vol(self):
        return self.even((0.15, 0.5))

    def expiries(self, count):
        return (FIRST_QUOTE + np.cumsum(self.rng.integers(20, 150, count))) / 365

    def term_structure(self, falls=False):
        expiries = self.expiries(3)
        variances = np.cumsum([self.vol() ** 2 * span for span in np.diff(expiries, prepend=0)])
        if falls:
            variances[1] = variances[0] * self.even((0.7, 0.95))
        return sc.Surface(expiries, 1, np.sqrt(variances / expiries), decay=self.pick(0, 0.5))

    def smile(self):
        """One or two expiries, with about the shape of crude oil's smiles."""
        expiries, scores = self.expiries(self.pick(1, 2))[:, None], np.linspace(-1.3, 1.3, 5)
        vol, skew, bend = self.vol(), self.even((-0.08, 0.06)), self.even((0.01, 0.05))
        strikes = np.exp(vol * np.sqrt(expiries) * scores)
        vols = vol * (1 + skew * scores + bend * scores**2)
        return sc.Surface(expiries, strikes, vols, decay=self.pick(0, 0.5))

    def ordinary_heston(self):
        kappa, sigma, rho = self.even((1, 4)), self.even((0.2, 0.6)), self.even((-0.7, 0.3))
        return sc.Heston(self.even((0.06, 0.2)), kappa, self.even((0.06, 0.2)), sigma, rho)

    def with_decay(self):
        return sc.Surface(self.expiries(3)[-1], 1, self.vol(), decay=self.even((0.2, 1.2)))

    def clocked(self, forward):
        """A lognormal leg whose variance does not grow with the calendar."""
        return self.pick(self.term_structure, self.with_decay)()

    def marginal(self, forward):
        return self.pick(
            lambda: sc.Lognormal(self.vol()),
            self.term_structure,
            lambda: self.term_structure(falls=True),
            self.with_decay,
            self.ordinary_heston,
            self.smile,
            lambda: sc.Shifted(
                self.pick(sc.Lognormal(self.vol() / 2), self.ordinary_heston()),
                forward * self.even((0.1, 0.5)),
            ),
            lambda: sc.Normal(forward * self.vol()),
            lambda: sc.HestonNandi(6e-6, 8e-6, 0.8, self.even((60, 130)), h0=self.vol() ** 2 / 252),
        )()

    def gaussian(self):
        return sc.Gaussian(self.pick(self.even((0.3, 0.9)), self.even((0.9, 0.99)), -0.4))

    def copula(self):
        gumbel, weight = sc.Gumbel(self.even((1.3, 6))), self.even((0.2, 0.8))
        return self.pick(
            self.gaussian(),
            sc.StudentT(self.even((0.3, 0.97)), self.even((3, 12))),
            gumbel,
            sc.Frank(self.pick(1, 1, -1) * self.even((2, 20))),
            sc.Rotated(gumbel, self.pick(90, 180, 270)),
            sc.Mixture([self.gaussian(), gumbel], [weight, 1 - weight]),
            sc.Khoudraji(gumbel, self.even((0.6, 0.98)), self.even((0.6, 0.98))),
            sc.Comonotonic(),
        )

    def average(self, days, forward):
        """One that ends by day `days`. It may have begun already, or begin today."""
        last, spacing = self.pick(days, self.whole(5, days)), self.pick(1, 1, 7)
        times = np.arange(last, 0, -spacing)[: self.whole(2, 30)][::-1] / 365
        times = np.append(self.pick([], [], [0.0]), times)
        fixed = forward * self.rng.uniform(0.9, 1.1, self.pick(0, 0, self.whole(1, 12)))
        weights = self.pick(None, None, self.rng.uniform(0.2, 2, fixed.size + times.size))
        return sc.Average(times, fixed, weights)

    def fixings(self, days, forwards):
        """At least one leg is still to move, and at least one is not observed at expiry alone."""
        first, second = (self.average(days, forward) for forward in forwards)
        early, other = (self.whole(1, days - 1) / 365 for _ in range(2))
        past = sc.Average([], forwards[1] * self.rng.uniform(0.9, 1.1, 3))
        alike = sc.Average(first.times, np.multiply(first.fixed, forwards[1] / forwards[0]))
        return self.pick(
            (None, early),
            (early, self.pick(None, other)),
            (first, second),
            (first, alike),
            (first, self.pick(None, early)),
            (self.pick(None, early), second),
            (self.pick(first, early), self.pick(past, 0.0)),
        )

    def contract(self, marginal=None):
        """A model, an option near the money, and a market. `marginal` draws each leg."""
        weights = self.pick((1, 1), (1, 1), (self.even((0.5, 42)), self.even((0.5, 2))))
        prices = [self.even((60, 90)) / weight for weight in weights]
        model = sc.CopulaModel(*map(marginal or self.marginal, prices), self.copula())
        quoted = np.rint(365 * np.ravel(getattr(model.leg1, "expiry", 0.25))[0])
        days = self.pick(self.whole(10, 90), self.whole(90, 365), min(int(quoted), 365))
        rate, dividends = self.even((0, 0.08)), self.rng.uniform(0, 0.08, 2)
        market = self.pick(*[sc.Market(prices, rate)] * 2, sc.Market(None, rate, prices, dividends))
        kind, payoff, expiry = self.pick("call", "put"), self.pick(*PAYOFFS), days / 365
        dates = {"fixings": self.fixings(days, prices), "payment": self.pick(None, expiry + 0.02)}
        option = sc.SpreadOption(0, expiry, kind, weights, payoff, **dates)
        first, second = paths.observed_legs(model, option, market)
        mean = weights[0] * first.mean - weights[1] * second.mean
        strike = mean + self.even((-1, 1)) * width_of(model, option, market)
        return model, replace(option, strike=strike), market

    def market_data(self):
        """Three underlyings, with a history that runs on past today."""
        today = date(2025, 1, 6) + timedelta(7 * self.whole(0, 50) + self.whole(0, 4))
        forwards = {name: self.even((60, 90)) for name in "ABC"}
        marginals = {name: self.marginal(forward) for name, forward in forwards.items()}
        copulas = {pair: self.copula() for pair in ("A/B", "A/C", "B/C")}
        recorded = self.pick(HISTORY, [day for day in HISTORY if day])  # today's may be to come
        fixings = {
            name: {today + timedelta(day): forward * self.even((0.9, 1.1)) for day in recorded}
            for name, forward in forwards.items()
        }
        nodes = np.array([15, 90, 365, 1000])
        logs = np.cumsum(np.diff(nodes, prepend=0) * self.rng.uniform(0.01, 0.06, 4)) / 365
        curve = {today + timedelta(int(n)): np.exp(-x) for n, x in zip(nodes, logs, strict=True)}
        rate = self.pick(self.even((0, 0.08)), curve)
        return sc.MarketData(today, forwards, marginals, copulas, rate, fixings)

    def trade(self, data):
        """One row of a book. Its first leg is still to move, and its second may be in the past."""
        pair = self.pick(*data.copulas, *data.copulas, "A/A")
        days = self.pick(self.whole(2, LONGEST_WAIT), self.whole(10, 60), self.whole(60, 300))
        row = {"pair": pair, "quantity": self.pick(1, -1) * self.whole(1, 9)}
        row |= {"kind": self.pick("call", "put"), "payoff": self.pick(*PAYOFFS)}
        row |= {"weight1": self.pick(1, 1.1), "weight2": self.pick(1, 0.95)}
        offsets = {"expiry": days, "payment": days + self.pick(0, 5)}
        for leg, earliest in ((1, 1), (2, self.pick(1, 1, -10))):
            end = self.pick(days, self.whole(earliest, days))
            start = end - self.whole(7, 40)
            average = {f"average_start{leg}": start, f"average_end{leg}": end}
            offsets |= self.pick({}, {f"fixing{leg}": end}, average, average)
        first, second = (data.forwards[name] for name in pair.split("/"))
        spread = row["weight1"] * first - row["weight2"] * second
        row["strike"] = spread + self.even((-10, 10)) * (days / 365) ** 0.5
        return row | {name: data.today + timedelta(day) for name, day in offsets.items()}

    def desk(self):
        """A few trades, their market, and a number of days to wait."""
        data = self.market_data()
        return [self.trade(data) for _ in range(4)], data, self.whole(1, LONGEST_WAIT)


def scale_of(option, market):
    return np.dot(option.weights, market.spot or market.forward) + abs(option.strike)


def unit_of(option, market):
    """The amount of which a price's bound is a share."""
    scale, (w1, w2) = scale_of(option, market), option.weights
    return {"vanilla": scale, "cash": 1, "asset1": scale / w1, "asset2": scale / w2}[option.payoff]


def width_of(model, option, market):
    """Roughly the deviation of the spread: that of the riskier leg, at a vol of 15%."""
    sides = zip(option.weights, paths.observed_legs(model, option, market), strict=True)
    return 0.15 * max(w * side.shares @ (side.forwards * side.times**0.5) for w, side in sides)


# Prices against simulated paths.


def against_paths(draw, marginal=None, count=PATHS):
    """Correlated drivers are the true model of a Gaussian copula, so that one replaces any other,
    unless a leg is known. The rule is exact on two Brownian legs that are normal or fix once."""
    model, option, market = draw.contract(marginal)
    legs, sides = (model.leg1, model.leg2), paths.observed_legs(model, option, market)
    if not all(map(paths.walk_of, legs)):
        return
    noise = paths.Noise(count, draw.whole(0, 10**9))
    rho = 1.0 if isinstance(model.copula, sc.Comonotonic) else draw.gaussian().rho
    simulated = paths.simulate_contract(legs, rho, option, market, noise)
    if all(side.times.any() for side in sides):
        model = simulated.model
    option = replace(option, strike=simulated.strikes(option.weights)[draw.whole(1, 3)])
    is_exact = all(map(paths.is_brownian, legs)) and (
        all(side.times.size <= 1 for side in sides) or all(type(x) is sc.Normal for x in legs)
    )
    gap = 0.0 if is_exact else RULE_GAP * scale_of(option, market) + simulated.shape_gap
    if option.payoff != "vanilla":  # a digital is a slope by the strike, over part of a deviation
        gap *= 3 * unit_of(option, market) / np.diff(simulated.strikes(option.weights))[0]
    (true,), (error,) = simulated.value(option, market)
    allowed = gap + STANDARD_ERRORS * error + SAME_PRICE * unit_of(option, market)
    yield "exact" if is_exact else "rule", abs(model.price(option, market) - true) / allowed


def against_exact_paths(draw):
    """Lognormal legs on uneven clocks need no small steps, so they can have more paths."""
    return against_paths(draw, draw.clocked, 5 * PATHS)


# Derivatives against bumps.


def limit(quotient, step, allowed, power):
    """Richardson's limit at 0 of a quotient whose error is a series in `h ** power`.

    Smaller steps are tried until two extrapolations agree. It is None if they never do.
    """
    for first in step / 8.0 ** np.arange(4):
        try:
            row = [quotient(first / 2**k) for k in range(5 - power)]
        except (sc.InputError, sc.AccuracyError):
            continue
        for order in range(1, len(row) - 1):
            row = [b + (b - a) / (2 ** (power * order) - 1) for a, b in pairwise(row)]
        if np.all(np.abs(row[1] - row[0]) < 0.2 * allowed(row[1])):
            return row[1]
    return None


def share_of_bound(found, quotient, step, floor, power=2):
    """How far `found()` is from the quotient's limit. A refusal is a failure if there is one."""

    def allowed(slope):
        return DIGITS * np.abs(slope) + floor

    if (right := limit(quotient, step, allowed, power)) is None:
        return None
    try:
        return np.max(np.abs(found() - right) / allowed(right))
    except sc.AccuracyError:
        return np.inf


def changed(owner, name, change):
    """A copy of a model in which `change` is applied to the parameter with this dotted name."""
    if not name:
        return change(owner)
    head, _, rest = name.partition(".")
    if not head.isdigit():
        return replace(owner, **{head: changed(getattr(owner, head), rest, change)})
    items = [*owner.flat] if isinstance(owner, np.ndarray) else [*owner]
    items[int(head)] = changed(items[int(head)], rest, change)
    return np.reshape(items, owner.shape) if isinstance(owner, np.ndarray) else items


def value_at(owner, name):
    for part in name.split("."):
        owner = np.ravel(owner)[int(part)] if part.isdigit() else getattr(owner, part)
    return owner


def vols_of(leg):
    """The name of what a leg's vega moves, or None if it has no vols."""
    if isinstance(leg, sc.Shifted):
        return vols_of(leg.base) and f"base.{vols_of(leg.base)}"
    return {sc.Lognormal: "sigma", sc.Normal: "sigma", sc.Surface: "vol"}.get(type(leg))


def aged(leg, years):
    """The leg some time later. A surface's quotes keep their dates, strikes and vols."""
    return replace(leg, expiry=leg.expiry - years) if isinstance(leg, sc.Surface) else leg


def nearer(fixing, years):
    """A time, or an average, a moment later. A fixing today stays."""
    if isinstance(fixing, sc.Average):
        return replace(fixing, times=[nearer(time, years) for time in fixing.times])
    return fixing - years if fixing else fixing


def against_bumps(draw):
    model, option, market = draw.contract()
    greeks, sensitivities = model.greeks(option, market), model.sensitivities(option, market)
    unit, quoted = unit_of(option, market), "spot" if market.spot else "forward"
    widths = width_of(model, option, market) / np.array(option.weights)

    def check(name, *arguments):
        found = partial(getattr, greeks, name) if name in GREEKS else lambda: sensitivities[name]
        return name, share_of_bound(found, *arguments)

    @cache
    def at(*moves):
        prices = np.add(getattr(market, quoted), widths * moves)
        return model.price(option, replace(market, **{quoted: prices}), TIGHT)

    def by_parameter(label, name):
        def price(h):
            return changed(model, name, lambda value: value + h).price(option, market, TIGHT)

        size = np.mean(np.abs(value_at(model, name)))
        size = max(size, 0.1) if name.endswith("rho") else size
        return check(label, central(price), 2e-3 * size, FLOOR * unit / size)

    def later(h):
        times = {name: nearer(getattr(option, name), h) for name in ("expiry", "payment")}
        contract = replace(option, fixings=[nearer(x, h) for x in option.fixings], **times)
        older = sc.CopulaModel(aged(model.leg1, h), aged(model.leg2, h), model.copula)
        return (older.price(contract, market, TIGHT) - at(0, 0)) / h

    def at_rate(h):
        return model.price(option, replace(market, rate=market.rate + h), TIGHT)

    def bend(along, h):
        return (along(h) - 2 * along(0) + along(-h)) / h**2

    def twist(h):
        return (at(h, h) - at(h, -h) - at(-h, h) + at(-h, -h)) / (4 * h**2 * widths.prod())

    # A digital's gammas have five digits of their natural size, even where they pass through zero.
    curvature = unit * (FLOOR if option.payoff == "vanilla" else DIGITS)
    for k, along, width in zip("12", (lambda h: at(h, 0), lambda h: at(0, h)), widths, strict=True):

        def price(h, along=along, width=width):
            return along(h / width)

        yield check(f"delta{k}", central(price), 0.05 * width, FLOOR * unit / width)
        yield check(f"gamma{k}{k}", partial(bend, price), 0.05 * width, curvature / width**2)
        if vols := vols_of(getattr(model, f"leg{k}")):
            yield by_parameter(f"vega{k}", f"leg{k}.{vols}")
    yield check("gamma12", twist, 0.05, curvature / widths.prod())
    yield check("theta", later, 0.1 / 365, FLOOR * unit / option.expiry, 1)
    yield check("rho", central(at_rate), 1e-3, FLOOR * unit)
    for name in [name for name in sensitivities if name.startswith("copula.")][:1]:
        yield by_parameter("dependence", name)
    for name in sensitivities:
        yield by_parameter(name, name)


def central(function):
    return lambda h: (function(h) - function(-h)) / (2 * h)


# Identities on a dated book.


def book_of(rows, data):
    names = dict.fromkeys(name for row in rows for name in row)
    trades = {name: [row.get(name) for row in rows] for name in names}
    return sc.Book.from_market_data(trades, data, TIGHT)


def cut_at_today(data):
    known = {
        name: {day: price for day, price in prices.items() if day <= data.today}
        for name, prices in data.fixings.items()
    }
    return replace(data, fixings=known)


def discount_to(data, day):
    if isinstance(data.rate, float):
        return np.exp(-data.rate * (day - data.today).days / 365)
    days, logs = [(node - data.today).days for node in data.rate], np.log([*data.rate.values()])
    return np.exp(np.interp((day - data.today).days, [0, *days], [0, *logs]))


def unchanged(data, days):
    """The market some days later. Fixings were at the forwards, and forward rates came true."""
    today, passed = data.today + timedelta(days), [data.today + timedelta(n) for n in range(days)]
    fixings = {
        name: dict.fromkeys(passed, data.forwards[name]) | dict(known)
        for name, known in cut_at_today(data).fixings.items()
    }
    rate, marginals = data.rate, {k: aged(leg, days / 365) for k, leg in data.marginals.items()}
    if not isinstance(rate, float):
        rate = {node: factor / discount_to(data, today) for node, factor in rate.items()}
    return replace(data, today=today, marginals=marginals, rate=rate, fixings=fixings)


def units_of(rows):
    """Roughly each position's scale or, if it pays cash, its quantity."""
    return np.array(
        [abs(row["quantity"]) * (1 if row["payoff"] == "cash" else 150) for row in rows]
    )


def price_gap(found, right, rows):
    return np.max(np.abs(found - right) / (SAME_PRICE * units_of(rows)))


def slope_gap(found, right, unit):
    return np.max(np.abs(found - right) / (DIGITS * np.abs(right) + FLOOR * unit))


def valuation_gaps(value, trades, sensitivities, rows):
    """A book's value against the columns and the sensitivities that it should have."""
    yield "value", price_gap(value.trades["value"], trades["value"], rows)
    for name in GREEKS:
        found, right = value.trades[name], np.array(trades[name])
        is_known = ~(np.isnan(found) & np.isnan(right))  # both may refuse one
        if is_known.any():
            yield name, slope_gap(found[is_known], right[is_known], units_of(rows)[is_known])
    for name in sorted({*value.sensitivities, *sensitivities}):
        found, right = value.sensitivities.get(name, 0.0), sensitivities.get(name, 0.0)
        yield name, slope_gap(found, right, units_of(rows).sum())


def exchanged(name):
    """The name of the same column, Greek or payoff when the legs change places."""
    return name if name == "gamma12" else name.translate(str.maketrans("12", "21"))


def in_the_other_order(draw):
    """A call on A/B at K is a put on B/A at -K."""
    rows, data, _ = draw.desk()
    mirrored = [
        {exchanged(name): cell for name, cell in row.items()}
        | {"pair": row["pair"][::-1], "strike": -row["strike"], "payoff": exchanged(row["payoff"])}
        | {"kind": "put" if row["kind"] == "call" else "call"}
        for row in rows
    ]
    value, other = (book_of(trades, cut_at_today(data)).value() for trades in (rows, mirrored))
    trades = {exchanged(name): column for name, column in other.trades.items()}
    yield from valuation_gaps(value, trades, other.sensitivities, rows)


def in_an_unchanged_market(draw):
    """All of the change is `time`, which is the scenario of `days`, whose slope is theta."""
    rows, data, days = draw.desk()
    book, later = book_of(rows, cut_at_today(data)), unchanged(data, days)
    change = book.explain(later)
    for cause in [*change.by_cause][1:]:
        yield cause, price_gap(change.trades[cause], 0, rows)

    def after(days):
        return book.scenarios({"days": [days]}, by_trade=True).by_trade[0]

    yield "days", price_gap(after(days), change.trades["time"], rows)
    is_unpaid = np.array([row["payment"] >= later.today for row in rows])
    values = np.where(is_unpaid, book_of(rows, later).value().trades["value"], 0)
    yield "later value", price_gap(values, is_unpaid * change.trades["after"], rows)
    theta, floor = book.value().trades["theta"], 100 * FLOOR * units_of(rows)
    yield "a moment", price_gap(after(1e-6), 1e-6 / 365 * theta, rows)  # today's fixing passes
    yield "theta", share_of_bound(lambda: theta, lambda h: 365 * after(h) / h, 0.05, floor, 1)


def with_a_full_history(draw):
    """Nothing sees a fixing from after the day of its market."""
    rows, data, days = draw.desk()
    forwards = {name: price * draw.even((0.97, 1.03)) for name, price in data.forwards.items()}
    missed = {name: {data.today: price} for name, price in data.forwards.items()}
    fixings = {name: missed[name] | dict(prices) for name, prices in data.fixings.items()}
    later = replace(unchanged(data, days), forwards=forwards, fixings=fixings)
    full, cut = book_of(rows, data), book_of(rows, cut_at_today(data))
    right = cut.value()
    yield from valuation_gaps(full.value(), right.trades, right.sensitivities, rows)
    found, right = full.explain(later), cut.explain(cut_at_today(later))
    for cause in right.by_cause:
        yield cause, price_gap(found.trades[cause], right.trades[cause], rows)
    found, right = (book.scenarios({"days": [days]}, by_trade=True) for book in (full, cut))
    yield "days", price_gap(found.by_trade[0], right.by_trade[0], rows)


def contract_of(row, data):
    """A row of a book as a model, an option and a market."""

    def years(day):
        return (day - data.today).days / 365

    def observed(leg, name):
        days, known = [row.get(f"fixing{leg}", row["expiry"])], data.fixings[name]
        if start := row.get(f"average_start{leg}"):
            span = (row[f"average_end{leg}"] - start).days + 1
            days = [day for n in range(span) if (day := start + timedelta(n)).weekday() < 5]
        to_come = [years(day) for day in days if day not in known]
        return sc.Average(to_come, [known[day] for day in days if day in known])

    names, payment = row["pair"].split("/"), years(row["payment"])
    copula = data.copulas.get(row["pair"], sc.Comonotonic())  # an underlying is tied to itself
    terms = row["strike"], years(row["expiry"]), row["kind"], (row["weight1"], row["weight2"])
    fixings = [*map(observed, (1, 2), names)]
    rate = -np.log(discount_to(data, row["payment"])) / payment
    return (
        sc.CopulaModel(*(data.marginals[name] for name in names), copula),
        sc.SpreadOption(*terms, row["payoff"], fixings=fixings, payment=payment),
        sc.Market([data.forwards[name] for name in names], rate),
    )


def one_by_one(draw):
    """A book has the prices, Greeks and sensitivities of its trades."""
    rows, data, _ = draw.desk()
    data, trades, sensitivities = cut_at_today(data), defaultdict(list), defaultdict(float)
    short_rate = -365 * np.log(discount_to(data, data.today + timedelta(1)))
    for row in rows:
        model, option, market = contract_of(row, data)
        greeks = model.greeks(option, market, TIGHT)
        trades["value"].append(row["quantity"] * model.price(option, market, TIGHT))
        for name in GREEKS:
            try:
                trades[name].append(row["quantity"] * getattr(greeks, name))
            except sc.AccuracyError:
                trades[name].append(np.nan)
        trades["theta"][-1] += (short_rate - market.rate) * trades["value"][
            -1
        ]  # a curve rolls down
        keys = {"leg1": row["pair"][0], "leg2": row["pair"][-1], "copula": row["pair"]}
        for name, slope in model.sensitivities(option, market).items():
            part, _, own = name.partition(".")
            sensitivities[f"{keys[part]}.{own}"] += row["quantity"] * slope
    yield from valuation_gaps(book_of(rows, data).value(), trades, sensitivities, rows)


IDENTITIES = (in_the_other_order, in_an_unchanged_market, with_a_full_history, one_by_one)
SIMULATIONS = (against_paths, against_exact_paths)
CHECKS = (*SIMULATIONS, against_bumps, *IDENTITIES)


def shares_of(check, seed, index):
    """Each name with its gap as a share of its bound. A refusal of the whole case is infinite."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.InputWarning)
        try:
            return [*check(DatedDraw(seed, index))]
        except (sc.AccuracyError, sc.InputError) as error:
            return [(repr(error), np.inf)]


def sweep(count=100, seed=0, checks=CHECKS):
    """The worst share of a bound by check, the tally of outcomes, and the failures."""
    worst, tally, failures = defaultdict(float), Counter(), []
    for index in range(count):
        for check in checks:
            shares = shares_of(check, seed, index)
            judged = [(name, share) for name, share in shares if share is not None]
            wrong = [f"{name} {share:.3g}" for name, share in judged if not share <= 1]
            worst[check.__name__] = max([worst[check.__name__], *(x for _, x in judged)])
            tally.update(sound=len(judged) - len(wrong), wrong=len(wrong))
            tally.update(unjudged=len(shares) - len(judged))
            if wrong:
                failures.append(f"{check.__name__}, seed {seed}, case {index}: {', '.join(wrong)}")
    return worst, tally, failures


if __name__ == "__main__":
    worst, tally, failures = sweep(*map(int, sys.argv[1:]))
    shares = ", ".join(f"{name} {share:.2g}" for name, share in worst.items())
    print(*failures, f"{dict(tally)}; worst gaps, as shares of their bounds: {shares}", sep="\n")
    sys.exit(bool(failures))
