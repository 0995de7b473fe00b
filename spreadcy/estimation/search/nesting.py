"""The simpler models that a model contains. A calibration fits those too, and sets out again from
each, so it never ends worse than they do and seldom stays in a local optimum."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..._parameters import Parametric, parameters_of
from ...copulas import Khoudraji, Mixture, StudentT
from ...marginals import CGMY, Bates, Heston, HestonNandi, Merton, VarianceGamma


class Nested(NamedTuple):
    """A simpler model inside a larger one, as Heston is Bates with no jumps."""

    pinned: Mapping[str, float]  # the values at which the model is the simpler one
    idle: Mapping[str, float]  # parameters that the simpler one lacks, each at a harmless value
    departures: Sequence[Mapping[str, float]]  # where to move all those, to search on from there


def _jumps(intensity: float, mean: float, deviation: float) -> dict[str, float]:
    return {"intensity": intensity, "jump_mean": mean, "jump_std": deviation}


# Rare crashes, frequent small jumps and upward spikes are each a basin of their own.
_NO_JUMPS = Nested(
    {"intensity": 0.0},
    {"jump_mean": 0.0, "jump_std": 0.1},
    [_jumps(0.2, -0.25, 0.15), _jumps(3.0, -0.02, 0.05), _jumps(0.3, 0.15, 0.1)],
)
_STEADY_VARIANCE = Nested({"sigma": 0.0}, {"kappa": 2.0, "rho": 0.0}, [{"sigma": 0.7, "rho": -0.3}])
_NESTED: dict[type, list[Nested]] = {
    Merton: [_NO_JUMPS],
    Heston: [_STEADY_VARIANCE],
    Bates: [_NO_JUMPS, _STEADY_VARIANCE],
    HestonNandi: [Nested({"alpha": 0.0}, {"gamma": 0.0}, [{"alpha": 1e-6, "gamma": 50.0}])],
    VarianceGamma: [Nested({"nu": 1e-9}, {"theta": 0.0}, [{"nu": 0.2}])],
    CGMY: [Nested({"Y": 0.0}, {}, [{"Y": 0.5}])],
    StudentT: [Nested({"df": 1e9}, {}, [{"df": 6.0}])],
    Khoudraji: [Nested({"a": 1.0, "b": 1.0}, {}, [{"a": 0.9}, {"b": 0.9}])],
}


def nested_in(model: Parametric, prefix: str) -> Iterator[Nested]:
    """The simpler models that a model contains, with `prefix` before each parameter's name."""

    def named(values: Mapping[str, float]) -> dict[str, float]:
        return {prefix + name: value for name, value in values.items()}

    own = _parts_alone(model) if isinstance(model, Mixture) else _NESTED.get(type(model), [])
    for pinned, idle, departures in own:
        yield Nested(named(pinned), named(idle), [*map(named, departures)])


def _parts_alone(mixture: Mixture) -> Iterator[Nested]:
    """Each copula of a mixture, as a simpler model on its own. The last weight is held, so an
    earlier part stands alone by outweighing it."""
    count, known = len(mixture.copulas), parameters_of(mixture)
    weights = [f"weights.{i}" for i in range(count - 1)]
    for alone in range(count if weights else 0):
        pinned = {name: 1e12 * (i == alone) for i, name in enumerate(weights)}
        others = tuple(f"copulas.{i}." for i in range(count) if i != alone)
        idle = {name: p.value for name, p in known.items() if name.startswith(others)}
        yield Nested(pinned, idle, [{name: known[name].value for name in weights}])
