"""What an option pays when it ends in the money."""

from typing import NamedTuple

from .._base.arrays import Array, Values


class Payoff(NamedTuple):
    """A call or a put pays its intrinsic value. A digital pays cash, leg 1 or leg 2: that field is
    then 1, and the other two are 0."""

    is_digital: bool = False
    cash: float = 0.0
    asset1: float = 0.0
    asset2: float = 0.0
    is_american: bool = False
    # 1 for an option on the largest of a basket's legs, -1 for one on the smallest, and else 0.
    extreme: int = 0

    def paid(self, intrinsic: Array, first: Array, second: Array) -> Array:
        """The amount paid in the money, given the intrinsic value and the legs' prices."""
        if not self.is_digital:
            return intrinsic
        return self.cash + self.asset1 * first + self.asset2 * second

    def unit(self, scale: Values) -> Values:
        """The amount of which a tolerance is a share: 1 for a cash digital, and else the scale."""
        return 1.0 if self.cash else scale


PAYOFFS = {
    "vanilla": Payoff(),
    "cash": Payoff(is_digital=True, cash=1.0),
    "asset1": Payoff(is_digital=True, asset1=1.0),
    "asset2": Payoff(is_digital=True, asset2=1.0),
}
AMERICAN = Payoff(is_american=True)
