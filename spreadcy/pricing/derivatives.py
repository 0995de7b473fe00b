"""The chain rule: from a kernel's partial derivatives to those by the variables of the market.

A variable acts on a price directly, through the laws or the copula that it belongs to. With fixings
it also moves what they are observed as: times, weights, scales and overlaps. So

    derivative = direct + sum over k of partial[k] * (the derivative of finding k by the variable).
"""

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array, flat, has_nan
from .._parameters import parameters_of, with_moves
from ..marginals import Marginal
from .bumps import CARRY, DEPENDENCE, TIME, Variable, copula_parameter, has_quotes, parameter_count
from .fixings import Dependence
from .kernel import Kernel
from .methods import DEFAULT_TOL, TIGHT
from .observe import Observation
from .resolve import Terms
from .spread_kernel import node_derivatives

__all__ = ["TIME", "Derivatives", "node_derivatives"]

FEW_PARAMETERS = 18  # those of two Bates legs, with a few of the copula
LARGEST_JACOBIAN = 1 << 22  # numbers, or 32 MB; more variables are taken in turns


class Derivatives:
    """The derivatives of some options' prices. Each is computed when first needed, with the others
    that one pass over the nodes can take, and is then kept.

    `runs` has the marginal of each run of each leg. `others` are further variables that are wanted
    with the Greeks and with the parameters alike. Unless `for_greeks` is true, only those and the
    parameters can be asked for.
    """

    def __init__(
        self,
        kernel: Kernel,
        observation: Observation | None,
        terms: Terms,
        runs: Sequence[Sequence[Marginal]],
        copula: Dependence,
        others: Sequence[Variable] = (),
        for_greeks: bool = True,
    ) -> None:
        self.kernel, self.observation, self.terms = kernel, observation, terms
        of_greeks, of_legs, is_apart = [TIME], [], False
        for leg, marginals in enumerate(runs):
            for run, marginal in enumerate(marginals):
                of_greeks.append(Variable("vol", leg, run))
                if len(marginals) > 1:
                    of_greeks.append(Variable("price", leg, run))
                indices = range(parameter_count(marginal))
                of_legs += [Variable("parameter", leg, run, index) for index in indices]
                is_apart |= has_quotes(marginal) or len(marginals) > 1
        if observation and terms.carries:
            of_greeks.append(CARRY)
        of_copula = [Variable("copula", index=k) for k in range(len(parameters_of(copula)))]
        self.has_dependence = bool(of_copula)
        self.parameters = of_legs + of_copula
        of_greeks += [*of_copula[:1], *others]
        rest = of_legs + of_copula[1:]
        # One pass serves the Greeks and the parameters alike, unless these are many, or are quotes.
        if not for_greeks:
            self._groups = [[*self.parameters, *others]]
        elif is_apart or len(rest) > FEW_PARAMETERS:
            self._groups = [of_greeks, rest]
        else:
            self._groups = [of_greeks + rest]
        self._indirect: dict[Variable, Array] = {}
        # For spots with fixings, the derivatives of each leg's log-growth by TIME and by CARRY.
        self.growth_rates: dict[Variable, list[Array]] = {}
        self._taken: set[Variable] = set()

    def by(self, variable: Variable) -> Array:
        """The price's derivative by one variable, as a flat row that must not be changed."""
        if variable == DEPENDENCE and not self.has_dependence:
            return np.zeros(self.kernel.size)
        if variable not in self._taken:
            self._take(next(group for group in self._groups if variable in group))
        if not self._is_direct(variable):
            row = self._indirect[variable] if self.observation else np.zeros(self.kernel.size)
        elif self.observation:
            row = self._indirect[variable] + self.kernel.partial(variable)
        else:
            row = self.kernel.partial(variable)
        return self.kernel.finished(row)

    def _is_direct(self, variable: Variable) -> bool:
        """Whether the kernel's own model has this variable."""
        if variable.kind in ("parameter", "vol") and self.observation:
            return not self.observation.fixings.has_one_law[variable.leg]
        return variable.kind not in ("price", "carry", "correlations")

    def _take(self, variables: list[Variable]) -> None:
        observation = self.observation
        findings = [*observation.findings] if observation else []
        self.kernel.run_pass([*filter(self._is_direct, variables), *findings])
        if observation:
            step = max(LARGEST_JACOBIAN // (observation.table_size or 1), 1)
            for start in range(0, len(variables), step):
                self._chain(observation, variables[start : start + step])
        self._taken.update(variables)

    def _chain(self, observation: Observation, variables: list[Variable]) -> None:
        """Find each variable's effect through what the fixings are observed as."""
        kernel, jacobian = self.kernel, observation.derivatives(variables)
        effects = np.zeros((len(variables), kernel.size))
        for finding, column in observation.findings.items():
            rates = observation.flat_rows(jacobian[:, :, column])
            if not (kernel.is_at_hand(finding) or rates.any()):
                continue
            parts = rates * (partial := kernel.partial(finding))
            if has_nan(partial):  # one that does not move has no part, even with no derivative
                parts = np.where(rates == 0.0, 0.0, parts)
                if finding.kind == "overlap" and has_nan(parts):
                    parts = np.where(np.isnan(parts), _if_slight(kernel, finding, rates), parts)
            effects += parts
        self._indirect.update(zip(variables, effects, strict=True))
        for variable in {TIME, CARRY}.intersection(variables) if self.terms.carries else ():
            table = jacobian[variables.index(variable)]
            self.growth_rates[variable] = observation.growth_rates(table)


def _if_slight(kernel: Kernel, overlap: Variable, rates: Array) -> Array:
    """Estimate an overlap's part in some derivatives from one short secant; NaN unless that part
    is within the tolerance. Near perfect dependence a derivative by the overlap may not settle,
    while the overlap itself hardly moves."""
    observed, step = kernel.observed, 1e-8
    named = copula_parameter(overlap, observed.copula)
    assert named is not None
    weaker = with_moves(observed.copula, {named[0]: -step * named[1].value})
    here, there = (
        kernel.moved_prices(observed._replace(copula=copula), TIGHT.tol)
        for copula in (observed.copula, weaker)
    )
    parts = rates * (here - there) / step
    unit = flat(observed.payoff.unit(observed.scale), observed.shape)
    return np.where(np.abs(parts) <= DEFAULT_TOL * unit, parts, np.nan)
