"""Models of the dependence between the legs."""

from .base import Copula, Family
from .clayton import Clayton
from .frank import Frank
from .gaussian import Gaussian
from .gumbel import Gumbel
from .khoudraji import Khoudraji
from .limits import Comonotonic, Countermonotonic, Independence
from .mixture import Mixture
from .plackett import Plackett
from .rotated import Rotated
from .student_t import StudentT
from .vine import Vine

__all__ = [
    "COPULAS",
    "FAMILIES",
    "Clayton",
    "Comonotonic",
    "Copula",
    "Countermonotonic",
    "Family",
    "Frank",
    "Gaussian",
    "Gumbel",
    "Independence",
    "Khoudraji",
    "Mixture",
    "Plackett",
    "Rotated",
    "StudentT",
    "Vine",
]

COPULAS: dict[str, type[Copula]] = {
    family.__name__: family
    for family in (
        Gumbel,
        Clayton,
        Frank,
        Plackett,
        Gaussian,
        StudentT,
        Independence,
        Comonotonic,
        Countermonotonic,
        Rotated,
        Mixture,
        Khoudraji,
    )
}
FAMILIES = {name: family for name, family in COPULAS.items() if issubclass(family, Family)}
