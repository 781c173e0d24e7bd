import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from replay.recorder import Recorder
from replay.simulator import simulate
from replay.source import SourceInfo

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


@pytest.fixture
def four_leads(tmp_path):
    """A simulated record whose II and V1 come off at 20 s. VF begins at 30 s."""
    pair = simulate("vf").signal
    signal = np.column_stack([pair, -0.6 * pair])
    signal[20 * 360 :, :2] = np.nan
    info = SourceInfo("four", 360, ("II", "V1", "III", "V5"), "simulated")
    with closing(Recorder(tmp_path / "input", info)) as recorder:
        recorder.write(signal)
    return str(recorder.path)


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
