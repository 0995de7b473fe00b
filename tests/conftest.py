"""Property tests draw the same few examples on every run.

`pytest --hypothesis-profile=thorough` draws many fresh ones instead.
"""

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.checks")

UNTIMED = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("quick", UNTIMED, max_examples=25, derandomize=True)
settings.register_profile("thorough", UNTIMED, max_examples=500, derandomize=False)
settings.load_profile("quick")
