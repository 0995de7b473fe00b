"""Timings of spreadcy beside its peers. Run ``python -m benchmarks`` from the checkout."""

import os

# Everything is timed on one thread. BLAS reads these once, as NumPy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
