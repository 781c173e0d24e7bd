import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("WAKEPY_FAKE_SUCCESS", "1")  # no test asks the desktop to stay awake

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def config_folder(tmp_path_factory, monkeypatch):
    """No test reads or changes what the user's window remembers."""
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("BEDSIDE_CONFIG", str(folder))
    return folder


@pytest.fixture(scope="session")
def physionet():
    """The folder that holds mitdb, cudb and the other databases."""
    folder = os.environ.get("BEDSIDE_DATA")
    if not folder:
        pytest.skip("set BEDSIDE_DATA to the folder that holds the PhysioNet databases")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def beside_physionet(physionet):
    """Finds reference material (`formats`, `oracle`) next to the databases."""

    def find(name):
        folder = physionet.parent / name
        if not folder.is_dir():
            pytest.skip(f"no {name} folder beside BEDSIDE_DATA")
        return folder

    return find
