import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from smtverify.support.processes import OBJECTS_BETWEEN_COLLECTIONS

gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # as the command does
settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture(scope="module", autouse=True)
def small_heap():
    """`compare` and the workers collect garbage for each model. They need not walk pytest's."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party models and answers, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference models in ../shared, beside the repository")
    return folder
