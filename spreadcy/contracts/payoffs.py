"""What an option pays when it ends in the money."""

from typing import NamedTuple

from .._base.arrays import Array, Values


class Payoff(NamedTuple):
    """What an option pays in the money: the margin, cash, leg 1 or leg 2. That field is 1, and
    the other three are 0."""

    margin: float = 0.0  # the spread's distance from the strike
    cash: float = 0.0
    asset1: float = 0.0
    asset2: float = 0.0
    is_american: bool = False  # whether the margin may be taken before expiry

    def paid(self, margin: Array, first: Array, second: Array) -> Array:
        """The amount, given that distance and the legs' prices."""
        return self.margin * margin + self.cash + self.asset1 * first + self.asset2 * second

    def unit(self, scale: Values) -> Values:
        """The amount of which a tolerance is a share."""
        return 1.0 if self.cash else scale


PAYOFFS = {
    "vanilla": Payoff(margin=1.0),
    "cash": Payoff(cash=1.0),
    "asset1": Payoff(asset1=1.0),
    "asset2": Payoff(asset2=1.0),
}
AMERICAN = Payoff(margin=1.0, is_american=True)
