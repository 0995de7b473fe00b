"""A marginal made of quoted implied volatilities."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import MAX_DIMENSIONS, Array, Values, common_shape, flat
from .._base.checks import EXPIRY, NON_NEGATIVE, REAL, SAME_TIME, VOLATILITY, Domain, one_of
from .._base.errors import FitWarning, InputError, is_quiet, quietly, warn
from .._base.record import set_attribute
from .._core import core
from .._display.plots import Curve, draw_curves
from .._input.dates import to_day, to_days
from .._input.vocabulary import DAYS_PER_YEAR, listing
from .._parameters import Parameter
from .base import Marginal
from .distribution import UnitLaw
from .vanillas import implied_deviations

QUOTES = ("black", "normal")
MAX_QUOTES = 20_000
MOST_DEVIATION = 25.0  # of a log-price, beyond which prices overflow
FEW_QUOTES = 6  # more would not print in a few lines
QUOTED_EXPIRY = replace(EXPIRY, ends="()")
BLACK_VOL = replace(VOLATILITY, ends="()", hint="leave out a quote that has no vol")
NORMAL_VOL = Domain(0.0, 1e100, hint=BLACK_VOL.hint)
DELTA = Domain(0.0, 1.0, hint="a put's delta of -0.25 is a call's of 0.75")
MISSED = 3e-6  # of its own vol: more than the fit gives way on a quote that is free of arbitrage


class QuoteLayout(NamedTuple):
    """The expiries and strikes of a surface's quotes, sorted for the core. They stay the same
    when its vols move."""

    order: NDArray[np.intp]  # by expiry, and then by distance
    # As `core.SurfaceSource` takes them: the expiries, where each begins, the distances, the order.
    columns: tuple[Array, Array, Array, Array]
    distances: Array  # in the order given: log(K / F) or, for normal vols, K - F
    least_vols: Array  # that a law can hold, in that order
    most_vols: Array


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Marginal):
    """A leg whose options have these implied volatilities.

    At each quoted expiry the law is smooth, is free of butterfly arbitrage, and passes through the
    quotes if any law can. It keeps its shape in moneyness when the forward moves. One quote for
    each expiry gives a term structure with no smile. The parameters are the quotes, in flattened
    order: ``"vol.0"``, ``"vol.1"`` and so on. As time passes, in theta and in a book, each quote
    keeps its date, its strike and its vol.

    Parameters
    ----------
    expiry, strike, vol, forward : array_like
        These broadcast to an element for each quote. `forward` is the forward that the quote was
        made against. Expiries may be on different futures, so the total variance may fall from one
        to the next.
    quote : {"black", "normal"}
        Normal vols are in units of price, and allow strikes and forwards of any sign.
    decay : float
        Samuelson's effect. Before the first quoted expiry ``T``, the variance to ``t`` is
        ``vol**2 * T * expm1(2 * decay * t) / expm1(2 * decay * T)``.
    today : date or "YYYY-MM-DD", optional
        The date of the quotes. With it the expiries may be dates, and a year has 365 days. A
        `MarketData` of another day then lets that time pass.

    Warns
    -----
    FitWarning
        Naming the quotes that are not met, as happens where they allow arbitrage.

    References
    ----------
    M. Avellaneda (1998). Minimum-relative-entropy calibration of asset-pricing models.
    International Journal of Theoretical and Applied Finance 1(4).

    Examples
    --------
    >>> leg = sc.Surface(0.5, [80, 100, 120], [0.34, 0.3, 0.31], forward=100)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.805
    """

    expiry: Any
    strike: Any
    vol: Any
    forward: Any = 1.0
    _: KW_ONLY
    quote: str = "black"
    decay: float = 0.0
    today: Any = field(default=None, compare=False)

    _prints_none: ClassVar[bool] = False
    __slots__ = ("_layout", "_older")

    def __post_init__(self) -> None:
        today = None if self.today is None else to_day("Surface today", self.today).item()
        vars(self).update(today=today, expiry=_in_years(self.expiry, today))
        linear = one_of("Surface quote", self.quote, QUOTES) == "normal"
        prices = REAL if linear else Domain(0.0, hint='for any sign, give quote="normal"')
        domains = {
            "expiry": QUOTED_EXPIRY,
            "strike": prices,
            "vol": self._domain,
            "forward": prices,
        }
        given = {k: domain.values(f"Surface {k}", vars(self)[k]) for k, domain in domains.items()}
        shape = common_shape(**given) or (1,)
        if not 0 < math.prod(shape) <= MAX_QUOTES:
            raise InputError(f"a Surface needs from 1 to {MAX_QUOTES:,} quotes; got shape {shape}")
        expiry, strike, vol, forward = (flat(values, shape) for values in given.values())
        vars(self).update(given, decay=NON_NEGATIVE.scalar("Surface decay", self.decay))
        with np.errstate(all="ignore"):
            distances = strike - forward if linear else np.log(strike / forward)
        self._layout: QuoteLayout
        self._take_vols(_layout_of(expiry, distances, linear), vol.reshape(shape))
        if not is_quiet():  # a surface that the package moves fits only the slices that are used
            self._warn_of_misses(expiry, strike)

    def _take_vols(self, layout: QuoteLayout, vol: Array) -> None:
        vols, vol.flags.writeable = vol.ravel(), False
        self._check_vols(layout, vol)
        linear, vars(self)["vol"] = self.quote == "normal", vol
        source = core.SurfaceSource(*layout.columns, vols[layout.order], linear, self.decay)
        set_attribute(self, "_layout", layout)
        set_attribute(self, "shape", ())
        set_attribute(self, "compiled", core.SurfaceLeg(source))

    def _check_vols(self, layout: QuoteLayout, vol: Array) -> None:
        vols = vol.ravel()
        if not (sound := (layout.least_vols < vols) & (vols < layout.most_vols)).all():
            i = int(sound.argmin())
            expiry, strike = (flat(x, vol.shape)[i] for x in (self.expiry, self.strike))
            raise InputError(
                f"Surface vol.{i} = {vols[i]:g} at expiry {expiry:g} and strike {strike:g} is "
                "beyond what a law can hold: check the units and the forward"
            )

    def with_vols(self, vols: Array) -> Self:
        """This surface with other vols, given as a flat array that it keeps. Nothing else is
        checked again."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._take_vols(self._layout, vols.reshape(self.vol.shape))
        return twin

    def older(self, years: float) -> "Surface":
        """This surface `years` later, in a market that has not changed. The last result is
        cached, as every trade on the surface asks for the same one."""
        kept = getattr(self, "_older", None)
        if kept is None or kept[0] != years:
            set_attribute(self, "_older", kept := (years, self._without_past(years)))
        return kept[1]

    @quietly()
    def _without_past(self, years: float) -> "Surface":
        expiry, strike, vol, forward = (
            flat(x, self.vol.shape) for x in (self.expiry, self.strike, self.vol, self.forward)
        )
        live = expiry - years > SAME_TIME
        if not live.any():  # the last at-the-money vol goes on, as it does beyond any last expiry
            return Surface(1.0, 1.0, source_of(self).vol_at(expiry.max()), quote=self.quote)
        quotes = expiry[live] - years, strike[live], vol[live], forward[live]
        return Surface(*quotes, quote=self.quote, decay=self.decay)

    @property
    def quoted_expiries(self) -> list[float]:
        """The expiries that have quotes, in ascending order."""
        expiries: list[float] = self._layout.columns[0].tolist()
        return expiries

    @classmethod
    def from_deltas(
        cls, expiry: Any, delta: ArrayLike, vol: ArrayLike, *, decay: float = 0.0, today: Any = None
    ) -> Self:
        """The surface of Black vols that are quoted by delta.

        Parameters
        ----------
        expiry, delta, vol : array_like
            They broadcast. `delta` is that of a call, on the forward and undiscounted, in (0, 1).
        decay, today
            As in `Surface`.

        Returns
        -------
        Surface
            With the strikes that these deltas have, for a forward of 1.
        """
        given = {
            "expiry": QUOTED_EXPIRY.values("expiry", _in_years(expiry, today)),
            "delta": DELTA.values("delta", delta),
            "vol": BLACK_VOL.values("vol", vol),
        }
        shape = common_shape(**given) or (1,)
        times, deltas, vols = (flat(values, shape) for values in given.values())
        scores, deviations = np.empty(deltas.size), vols * np.sqrt(times)
        core.fill_quantiles(core.normal_law(1.0), deltas, 1.0 - deltas, scores)
        with np.errstate(over="ignore"):
            strikes = np.exp(deviations * (0.5 * deviations - scores))
        return cls(given["expiry"], strikes.reshape(shape), given["vol"], decay=decay, today=today)

    def __repr__(self) -> str:
        if self.vol.size <= FEW_QUOTES:
            return super().__repr__()
        first, last = self.quoted_expiries[0], self.quoted_expiries[-1]
        times = f"{first:.4g}" if first == last else f"{first:.4g} to {last:.4g}"
        return (
            f"<Surface of {self.vol.size} {self.quote} vols from {self.vol.min():.4g} to "
            f"{self.vol.max():.4g}, at {len(self.quoted_expiries)} expiries: {times} years>"
        )

    @property
    def residuals(self) -> Array:
        """The surface's own implied vol less each quote, in the shape of the quotes."""
        fitted, slices = np.empty(self.vol.size), enumerate(self.quoted_expiries)
        each = [source_of(self).slice(i).deviations / math.sqrt(expiry) for i, expiry in slices]
        fitted[self._layout.order] = np.concatenate(each)
        return np.asarray(fitted.reshape(self.vol.shape) - self.vol)

    def plot(self, ax: Any = None) -> Any:
        """Draw the quotes, and the surface's own smile at each quoted expiry.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        xlabel = "strike less forward" if self.quote == "normal" else "strike over forward"
        curves = map(self._smile_curve, self.quoted_expiries)
        return draw_curves(ax, "Surface", xlabel, f"implied vol ({self.quote})", curves)

    def _smile_curve(self, expiry: float) -> Curve:
        linear, own = self.quote == "normal", flat(self.expiry, self.vol.shape) == expiry
        distances, vols = self._layout.distances[own], self.vol.ravel()[own]
        beyond = 0.25 * float(vols.min()) * math.sqrt(expiry)  # to show how the wings go on
        grid = np.linspace(distances.min() - beyond, distances.max() + beyond, 101)
        forward = 0.0 if linear else 1.0
        quoted, strikes = (distances, grid) if linear else (np.exp(distances), np.exp(grid))
        time_values = UnitLaw(self, expiry).vanillas(strikes, forward, np.sign(grid))
        is_known = time_values > 1e-12 * beyond  # a smaller one is lost in the table's rounding
        deviations = implied_deviations(forward, strikes[is_known], time_values[is_known], linear)
        return Curve(
            f"{expiry:.3g} years", quoted, vols, strikes[is_known], deviations / expiry**0.5
        )

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of ``log(S_T / F)``; for normal vols, of ``S_T - F``.

        Parameters
        ----------
        u : array_like
            Real or complex arguments.
        expiry : float
            In years.
        """
        return super().cf(u, expiry)

    @property
    def lowest_price(self) -> Values:
        return -math.inf if self.quote == "normal" else 0.0

    def compile(self) -> core.Leg:
        leg: core.Leg = self.compiled
        return leg

    def own_parameters(self) -> dict[str, Parameter]:
        domain, vols = self._domain, self.vol.ravel().tolist()
        return {f"vol.{i}": Parameter(vol, domain, False) for i, vol in enumerate(vols)}

    def with_own_parameters(self, values: Mapping[str, Values]) -> Self:
        vols = self.vol.ravel().copy()
        for name, value in values.items():
            vols[int(name.removeprefix("vol."))] = self._domain.scalar(f"Surface {name}", value)
        return self.with_vols(vols)

    def vol_names(self) -> list[str]:
        return [f"vol.{i}" for i in range(self.vol.size)]

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        return source_of(self).span_of(expiry)

    @property
    def _domain(self) -> Domain:
        return NORMAL_VOL if self.quote == "normal" else BLACK_VOL

    def _warn_of_misses(self, expiry: Array, strike: Array) -> None:
        residuals = self.residuals.ravel()
        missed = np.flatnonzero(~(np.abs(residuals) <= MISSED * self.vol.ravel()))
        named = [
            f"strike {strike[i]:.6g} at expiry {expiry[i]:.4g} (vol.{i}, by {residuals[i]:+.2g})"
            for i in missed[np.argsort(-np.abs(residuals[missed]))]
        ]
        if named:
            text = "the Surface misses {}, which allow arbitrage or come very near to it"
            text = listing(text, named, "quote")
            if self._layout.distances.min() > 0.0 or self._layout.distances.max() < 0.0:
                text += ". All the strikes lie on one side of the forward, so check forward="
            warn(text, FitWarning)


def _layout_of(expiry: Array, distances: Array, linear: bool) -> QuoteLayout:
    order, root = np.lexsort([distances, expiry]), np.sqrt(expiry)
    times = expiry[order]
    starts = np.flatnonzero(np.concatenate([[True], times[1:] != times[:-1], [True]]))
    columns = times[starts[:-1]], starts.astype(float), distances[order], order.astype(float)
    # A quote that is a million deviations from the money has no price. A sole one needs none.
    least = np.fmax(1e-6 * np.abs(distances) if distances.size > 1 else np.zeros(1), 1e-12)
    with np.errstate(over="ignore"):
        most = (1e100 if linear else MOST_DEVIATION) / root
        least /= root
    return QuoteLayout(order, columns, distances, least, most)


def _in_years(expiry: Any, today: Any) -> Any:
    """Turn expiries that are dates into years from `today`, keeping their shape. Numbers are
    returned as they are."""
    given = np.asarray(expiry) if hasattr(expiry, "__array__") else expiry
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":
        return expiry
    for _ in range(MAX_DIMENSIONS):  # down to the first element
        if isinstance(given, np.ndarray) and given.size:
            given = given.flat[0]
        elif isinstance(given, list | tuple) and given:
            given = given[0]
    if not isinstance(given, str | datetime.date | np.datetime64) or str(given)[4:5] != "-":
        return expiry
    if today is None:
        raise InputError("the expiries of the Surface are dates; give the quotes' own with today=")
    dates = np.asarray(expiry)
    days = to_days("Surface expiry", dates.ravel()) - to_day("Surface today", today)
    return days.astype(float).reshape(dates.shape) / DAYS_PER_YEAR


def source_of(surface: Surface) -> core.SurfaceSource:
    """A surface's slices, and how they are joined in time."""
    source: core.SurfaceSource = surface.compiled.source
    return source
