import os
import runpy
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from dsp import numba_internals
from dsp.compiled import interpreted, is_compiled, never_waiting

SOURCE = "from dsp.compiled import kernel\n@kernel\ndef twice(samples):\n    return 2 * samples[0]\n"


@pytest.fixture(params=["private", "public"])
def load(tmp_path, monkeypatch, request):
    """Imports the kernel afresh, as another run of the program would, by either interface."""
    if request.param == "public":
        monkeypatch.setitem(numba_internals.NEEDED, "numba.core.dispatcher", ["Dispatcher._taken_away"])
        assert not numba_internals.are_present()
    (tmp_path / "loops.py").write_text(SOURCE)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    return lambda: runpy.run_path(str(tmp_path / "loops.py"), run_name="__main__")["twice"]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_costs_only_time(load, tmp_path, files):
    load()(np.ones(1))
    (damaged,) = tmp_path.rglob(files)
    damaged.write_bytes(b"")
    assert load()(np.ones(1)) == 2
    assert damaged.stat().st_size > 0 or not numba_internals.are_present()


def test_the_cache_is_used_until_a_helper_changes(load, tmp_path, monkeypatch):
    def run_with(factor, changed_s):
        helper = tmp_path / "factors.py"
        helper.write_text(f"from dsp.compiled import helper\n@helper\ndef factor():\n    return {factor}\n")
        os.utime(helper, (changed_s, changed_s))
        monkeypatch.setitem(
            sys.modules, "factors", SimpleNamespace(**runpy.run_path(str(helper), run_name="__main__"))
        )
        return load()(np.ones(1))

    (tmp_path / "loops.py").write_text("from factors import factor\n" + SOURCE.replace("2 *", "factor() *"))
    assert [run_with(2, 1000), run_with(3, 1000), run_with(3, 2000)] == [2, 2, 3]


def test_an_option_that_numba_no_longer_takes_is_left_out():
    assert numba_internals.accepted({"fastmath": True, "_taken_away": True}) == {"fastmath": True}


def test_the_engine_alarms_at_once_without_numbas_private_parts():
    program = (
        "from numba.core.dispatcher import _DispatcherBase; import numpy as np;"
        "del _DispatcherBase._compile_for_args;"
        "from dsp import compiled; from monitor import Engine;"
        "compiled.PATIENCE_S = 0; compiled._Compiler._work = lambda _: None\n"
        "with compiled.never_waiting(): print(Engine(360, ['II']).push(np.zeros(6 * 360)))"
    )
    assert "ASYSTOLE" in subprocess.check_output([sys.executable, "-c", program], text=True)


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
