import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tollway.mechanisms.registry import MECHANISMS
from tollway.simulation.agents.registry import STRATEGIES
from tollway.simulation.plugins import loading

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real networks beside the checkout. Its data is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real networks in ../shared/data are absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache of circuits."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOLLWAY_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def own_folder_and_plugins(tmp_path, monkeypatch):
    """Each test works in a folder of its own, and forgets the plug-ins that it registers."""
    monkeypatch.chdir(tmp_path)
    for registry in MECHANISMS, STRATEGIES:
        monkeypatch.setattr(registry, "registered", dict(registry.registered))
    monkeypatch.setattr(loading, "_loaded_files", {})
    monkeypatch.setattr(sys, "path", sys.path.copy())
