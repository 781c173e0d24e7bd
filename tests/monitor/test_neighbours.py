import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def python(folder, code, environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["models.py", "dsp.py", "replay/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("raise SystemExit('it was run')")
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONSAFEPATH": ""}
    errors = python(tmp_path, "from monitor import Engine", environment).stderr
    assert f"{(tmp_path / name).resolve()} hides Bedside's" in errors.splitlines()[-1]


def test_start_is_not_open_to_it(tmp_path, monkeypatch):
    for name in ("models.py", "dsp.py", "monitor.py"):
        (tmp_path / name).write_text("raise SystemExit('it was run')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    environment = runpy.run_path(str(ROOT / "start.py"))["ENVIRONMENT"]
    done = python(tmp_path, "import monitor, models; print(models.__file__)", environment)
    assert Path(done.stdout.strip()) == ROOT.resolve() / "models" / "__init__.py"
