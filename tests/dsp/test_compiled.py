import runpy
import threading
import time

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from dsp.compiled import interpreted, is_compiled, never_waiting

SOURCE = "from dsp.compiled import kernel\n@kernel\ndef twice(samples):\n    return 2 * samples[0]\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel afresh, as another run of the program would."""
    (tmp_path / "loops.py").write_text(SOURCE)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    return lambda: runpy.run_path(str(tmp_path / "loops.py"), run_name="__main__")["twice"]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_written_anew(load, tmp_path, files):
    load()(np.ones(1))
    (damaged,) = tmp_path.rglob(files)
    damaged.write_bytes(b"")
    assert load()(np.ones(1)) == 2
    assert damaged.stat().st_size > 0


def test_a_kernel_gives_pythons_own_numbers_before_it_is_compiled_too(load):
    with interpreted():
        assert type(load()(np.ones(1))) is float


def test_a_kernel_runs_while_its_compilation_hangs_and_after_it_has_failed(load, monkeypatch):
    freed, twice = threading.Event(), load()
    monkeypatch.setattr("dsp.compiled.PATIENCE_S", 0)
    monkeypatch.setattr(Dispatcher, "compile", lambda *_: freed.wait() / 0)
    with never_waiting():
        assert twice(np.ones(1)) == 2
        freed.set()
        assert {twice(np.ones(1)) for _ in range(1000)} == {2}


def test_arguments_of_a_new_type_never_wait_for_the_compiler_either(load, monkeypatch):
    freed, twice, compile_ = threading.Event(), load(), Dispatcher.compile
    assert twice(np.ones(1)) == 2
    monkeypatch.setattr("dsp.compiled.PATIENCE_S", 0)
    monkeypatch.setattr(Dispatcher, "compile", lambda *given: freed.wait() and compile_(*given))
    whole_numbers = np.ones(1, int)
    with never_waiting():
        assert twice(whole_numbers) == 2
        assert is_compiled(twice, np.ones(1)) and not is_compiled(twice, whole_numbers)
        freed.set()
        while not is_compiled(twice, whole_numbers):
            time.sleep(0.01)
        assert twice(whole_numbers) == 2
