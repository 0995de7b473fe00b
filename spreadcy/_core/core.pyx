"""The compiled core. This file is its table of contents: each part uses only those above it.

The parts are compiled as one module, so that the C compiler can inline across them, and so that
Cython runs once although the result is built for several processors. They share one namespace.

A class that can be part of no reference cycle is marked `no_gc`, which makes it quicker to create.
"""

cimport cython
from cpython.buffer cimport (  # no-cython-lint
    PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, ceil, copysign, fabs, floor, sqrt, tgamma
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset, strcmp

import numpy

from spreadcy._base.errors import AccuracyError, InputError, LawError

include "arrays.pyx"
include "table.pyx"
include "cache.pyx"
include "jobs.pyx"
include "bump.pyx"

include "math/limits.pyx"
include "math/vector.pyx"
include "math/complex.pyx"
include "math/polynomials.pyx"
include "math/stencils.pyx"
include "math/linear.pyx"
include "math/roots.pyx"
include "math/sums.pyx"
include "math/implied.pyx"
include "math/elementwise.pyx"

include "marginals/interface.pyx"
include "marginals/lognormal.pyx"
include "marginals/variance_gamma.pyx"
include "marginals/heston.pyx"
include "marginals/garch.pyx"
include "marginals/heston_nandi.pyx"
include "marginals/inverse_gaussian_garch.pyx"
include "marginals/jumps.pyx"
include "marginals/nig.pyx"
include "marginals/cgmy.pyx"
include "marginals/mixture.pyx"
include "marginals/smile_fit.pyx"
include "marginals/slice.pyx"
include "marginals/slice_tangent.pyx"
include "marginals/term_structure.pyx"
include "marginals/surface.pyx"
include "marginals/cumulants.pyx"
include "marginals/simulation.pyx"
include "marginals/likelihood.pyx"

include "laws/law.pyx"
include "laws/lookup.pyx"
include "laws/quantiles.pyx"
include "laws/vanillas.pyx"
include "laws/range.pyx"
include "laws/fourier.pyx"
include "laws/build_table.pyx"
include "laws/blend.pyx"
include "laws/surface_law.pyx"
include "laws/leg.pyx"
include "laws/surface_leg.pyx"
include "laws/stack_leg.pyx"

include "derivatives/fourier.pyx"
include "derivatives/mixture.pyx"
include "derivatives/law.pyx"
include "derivatives/surface.pyx"
include "derivatives/leg.pyx"

include "copulas/interface.pyx"
include "copulas/shared.pyx"
include "copulas/frechet.pyx"
include "copulas/elliptical.pyx"
include "copulas/gaussian.pyx"
include "copulas/student_table.pyx"
include "copulas/student_t.pyx"
include "copulas/gumbel.pyx"
include "copulas/clayton.pyx"
include "copulas/frank.pyx"
include "copulas/plackett.pyx"
include "copulas/kernel.pyx"
include "copulas/khoudraji.pyx"
include "copulas/functions.pyx"

include "contracts/clock.pyx"
include "contracts/timeline.pyx"
include "contracts/moments.pyx"
include "contracts/average.pyx"
include "contracts/overlap.pyx"
include "contracts/observe.pyx"
include "contracts/jacobian.pyx"
include "contracts/american.pyx"

include "spread/resolve.pyx"
include "spread/rows.pyx"
include "spread/integral.pyx"
include "spread/payoffs.pyx"
include "spread/joint_law.pyx"
include "spread/range.pyx"
include "spread/integrand.pyx"
include "spread/derivative_terms.pyx"
include "spread/rules/interface.pyx"
include "spread/rules/conditional_black.pyx"
include "spread/rules/trapezoid.pyx"
include "spread/rules/one_leg.pyx"
include "spread/rules/panel_guards.pyx"
include "spread/rules/panels.pyx"
include "spread/choose_rule.pyx"
include "spread/joint_law_cache.pyx"
include "spread/greeks.pyx"
include "spread/price.pyx"
include "spread/price_lognormal.pyx"
include "spread/batch.pyx"
include "spread/adaptive_batch.pyx"
include "spread/derivative_batch.pyx"
include "spread/fixed_grids.pyx"

include "basket/line.pyx"
include "basket/turning_points.pyx"
include "basket/parts.pyx"
include "basket/ridges.pyx"
include "basket/basket.pyx"
include "basket/sum.pyx"
include "basket/extreme.pyx"
include "basket/lognormal.pyx"
include "basket/price.pyx"
