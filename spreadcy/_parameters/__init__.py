"""A model's numeric parameters: their dotted names, their coordinates, and derivatives by them."""

from .named import (
    Parameter,
    Parametric,
    array_parameters,
    check_nesting,
    element_of,
    models_in,
    numbers_of,
    parameters_of,
    require_elementwise,
    require_one,
    with_moves,
    with_parameters,
)

__all__ = [
    "Parameter",
    "Parametric",
    "array_parameters",
    "check_nesting",
    "element_of",
    "models_in",
    "numbers_of",
    "parameters_of",
    "require_elementwise",
    "require_one",
    "with_moves",
    "with_parameters",
]
