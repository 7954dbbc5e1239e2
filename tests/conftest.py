import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("emulated", settings.get_profile("quick"), max_examples=6)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(2024)
