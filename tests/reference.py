"""The files in `data/`, as Python objects."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import spreadcy as sc

DATA = Path(__file__).with_name("data")

PAPER = json.loads((DATA / "paper_inputs.json").read_text())
PAPER_MARKET = sc.Market(forward=tuple(PAPER["forward"]), rate=PAPER["rate"])
PAPER_EXPIRY = PAPER["trading_days"] / PAPER["periods_per_year"]
PAPER_CHAIN = sc.SpreadOption(PAPER["strikes"], PAPER_EXPIRY)

# Prices that replace those on two lines of spread_prices.jsonl: see data/README.md.
CORRECTED = {93: 1.64251289313, 177: 21.70856798808}


def paper_model(marginal, family):
    legs = [getattr(sc, marginal)(**parameters) for parameters in PAPER["legs"][marginal]]
    theta = PAPER["copulas"][family]
    if (marginal, family) == ("HestonNandi", "Plackett"):
        theta = PAPER["plackett_with_heston_nandi"]
    return sc.CopulaModel(*legs, getattr(sc, family)(theta))


def _number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text


def table(name):
    """The rows of a CSV file, with the columns as attributes."""
    with (DATA / f"{name}.csv").open(newline="") as file:
        return [
            SimpleNamespace(**{key: _number_or_text(text) for key, text in row.items()})
            for row in csv.DictReader(file)
        ]


def _build(description, class_key):
    parameters = dict(description)
    return getattr(sc, parameters.pop(class_key))(**parameters)


def spread_cases():
    """Yield (line number, model, option, market, price) for the random spread options."""
    for number, line in enumerate((DATA / "spread_prices.jsonl").read_text().splitlines(), 1):
        case = SimpleNamespace(**json.loads(line))
        legs = _build(case.leg1, "model"), _build(case.leg2, "model")
        yield (
            number,
            sc.CopulaModel(*legs, _build(case.copula, "family")),
            sc.SpreadOption(case.strike, case.expiry, case.kind, tuple(case.weights)),
            sc.Market(forward=tuple(case.forward), rate=case.rate),
            CORRECTED.get(number, case.price),
        )
