"""An odd array gives the bits of its plain copy, or an `InputError`, wherever arrays go in."""

import array
import decimal
import warnings

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc

MODEL = sc.CopulaModel(sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), sc.Lognormal(0.2), sc.Gumbel(2))
OPTION, MARKET = sc.SpreadOption(0.5, 1), sc.Market((3, 2))
LAW = MODEL.leg1.distribution(1.0)
# Zeros and ones are exact in every type, and valid as strikes, times, rates and probabilities.
PLAIN = np.array([0.0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 1])


def fitted(fit, *arguments):
    with warnings.catch_warnings(action="ignore", category=sc.FitWarning):
        return fit(*arguments).aic


BROADCASTING = {
    "strike": lambda x: MODEL.price(sc.SpreadOption(x, 1), MARKET),
    "expiry": lambda x: MODEL.evaluate(sc.SpreadOption(1, x), MARKET).error,
    "rate": lambda x: MODEL.greeks(OPTION, sc.Market(spot=(3, 2), rate=x)).theta,
    "forward": lambda x: sc.bachelier(OPTION, sc.Market((x, 2)), 1, 1, 0.5),
    "Simpson": lambda x: MODEL.price(sc.SpreadOption(x, 1), MARKET, sc.Simpson(9)),
    "MonteCarlo": lambda x: MODEL.price(sc.SpreadOption(x, 1), MARKET, sc.MonteCarlo(50, 0)),
    "sensitivities": lambda x: MODEL.sensitivities(sc.SpreadOption(x, 1), MARKET)["leg2.sigma"],
    "kirk": lambda x: sc.kirk(OPTION, MARKET, x, 0.2, x),
    "carmona_durrleman": lambda x: sc.carmona_durrleman(OPTION, MARKET, 0.3, x, 0.5),
    "implied_dependence": lambda x: sc.implied_dependence(
        MODEL, sc.SpreadOption(1, 1), sc.Market((3, 2), x), 0.1
    ),
    "implied_normal_vol": lambda x: sc.implied_normal_vol(sc.SpreadOption(2, 1), MARKET, x),
    "cf": lambda x: MODEL.leg1.cf(x, 1),
    **{name: getattr(LAW, name) for name in ("cdf", "pdf", "ppf", "call")},
    "copula.cdf": lambda x: MODEL.copula.cdf(x, 0.3),
    "copula.pdf": lambda x: MODEL.copula.pdf(0.3, x),
    "hinv1": lambda x: sc.Mixture([sc.Frank(2), sc.Clayton(1)], [1, 1]).hinv1(x, 0.3),
}
SERIES = {
    "fit_marginal": lambda x: fitted(sc.fit_marginal, sc.Lognormal, x),
    "fit_copula": lambda x: fitted(sc.fit_copula, sc.Frank, x, np.arange(12)),
    "Mixture": lambda x: sc.Mixture([sc.Frank(k) for k in range(12)], x).cdf(0.3, 0.4),
    "shocks": lambda x: (
        sc.Book({"strike": 1, "expiry": 1}, MODEL, MARKET).scenarios({"first": x}).pnl
    ),
    "trades": lambda x: book_prices({"strike": x, "expiry": 1}),
}
ENTRIES = BROADCASTING | SERIES


def book_prices(trades):
    value = sc.Book(trades, MODEL, MARKET).value()
    for reason in value.left_out.values():
        raise sc.InputError(reason)
    return value.trades["price"]


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1)


HANDLED = {
    "strided": np.repeat(PLAIN, 3)[::3],
    "reversed": PLAIN[::-1].copy()[::-1],
    "read-only": np.frombuffer(PLAIN.tobytes()),
    "unaligned": unaligned(PLAIN),
    "big-endian": PLAIN.astype(">f8"),
    **{name: PLAIN.astype(name) for name in ("int8", "uint64", "float16", "float32", "longdouble")},
    "objects": PLAIN.astype(object),
    "decimals": [decimal.Decimal(x) for x in PLAIN],
    "nothing masked": np.ma.masked_array(PLAIN, False),
    "array.array": array.array("f", PLAIN),
    "memoryview": memoryview(PLAIN),
    "nullable": pd.Series(PLAIN, dtype="Float64", index=range(12, 0, -1)),
}
REFUSED = {
    "masked": np.ma.masked_array(PLAIN, np.arange(12) == 3),
    "a masked item": [*PLAIN[1:], np.ma.masked],
    "a masked row": [np.ma.masked_array(PLAIN, np.arange(12) == 3)],
    "None": [*PLAIN[1:], None],
    "NA": pd.Series([*PLAIN[1:], None], dtype="Float64"),
    "booleans": PLAIN > 0,
    "a boolean": [*PLAIN[1:], True],
    "a NumPy boolean": [*PLAIN[1:], np.True_],
    "text": PLAIN.astype(str),
    "dates": PLAIN.astype(int).astype("datetime64[D]"),
    "durations": PLAIN.astype(int).astype("timedelta64[ns]"),
    "a duration": [*PLAIN[1:], np.timedelta64(1, "ns")],
    "records": PLAIN.view([("x", float)]),
    "ragged": [[0, 1], [1]],
    "a set": {0.0, 1.0},
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_odd_arrays_give_the_same_bits(entry):
    expected = ENTRIES[entry](PLAIN.copy())
    for name, values in HANDLED.items():
        assert np.array_equal(ENTRIES[entry](values), expected), name


@pytest.mark.parametrize("entry", ENTRIES)
def test_what_is_not_numbers_is_refused(entry):
    accepted = []
    for name, values in (REFUSED | ({} if entry == "cf" else {"complex": PLAIN + 1j})).items():
        try:
            ENTRIES[entry](values)
            accepted.append(name)
        except sc.InputError:
            pass
    assert accepted == []


@pytest.mark.parametrize("entry", BROADCASTING)
def test_shapes_are_kept(entry):
    call, table = BROADCASTING[entry], PLAIN.reshape(3, 4)
    assert np.array_equal(call(np.asfortranarray(table)), call(PLAIN).reshape(3, 4))
    assert np.array_equal(call(np.broadcast_to(PLAIN, (2, 12))), [call(PLAIN)] * 2)
    assert call(np.array(1.0)) == call(1) == call(PLAIN)[1]
    for shape in (0,), (2, 0):
        assert call(np.empty(shape)).shape == shape


@pytest.mark.parametrize("entry", ENTRIES)
def test_an_argument_is_neither_changed_nor_frozen(entry):
    values = PLAIN.copy()
    ENTRIES[entry](values)
    assert np.array_equal(values, PLAIN) and values.flags.writeable


def test_a_masked_kind_is_refused():
    with pytest.raises(sc.InputError, match="masked"):
        sc.SpreadOption(1, 1, np.ma.masked_array(["call", "put"], [False, True]))
