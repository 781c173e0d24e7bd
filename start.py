"""Sets Bedside up in .venv and starts it. Needs only Python 3.11 or later.

python start.py           opens the demo
python start.py test      runs the tests on every core; further arguments go to pytest
python start.py add NAME  installs an extra: formats, lsl, notify, cluster or train
python start.py ARGS      runs `bedside ARGS`
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
# Bedside's packages come first, and the current folder not at all: a user's models.py must not hide them.
ENVIRONMENT = {
    **os.environ,
    "PYTHONSAFEPATH": "1",
    "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
}
MAX_TEST_WORKERS = 16  # each takes half a gigabyte
WARM_UP = (
    "from monitor.playback import play; from replay.inputs import open_source;"
    "play(open_source('demo:208'), until_s=60);"
    "play(open_source('sim:arrest', fs=250))"  # another rate and VF have loops of their own
)


def step(doing, cure, *command):
    print(f"{doing}...", file=sys.stderr, flush=True)
    if subprocess.call(command, cwd=ROOT, env=ENVIRONMENT, stdout=sys.stderr):
        sys.exit(f"{doing} failed: {cure}")


def set_up(extra):
    """Does nothing if this pyproject.toml is already installed."""
    stamp, wanted = VENV / f"installed{extra}", (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    if not any(VENV.glob("installed*")):
        cure = "on Debian or Ubuntu, run: sudo apt install python3-venv"
        step("Creating .venv", cure, sys.executable, "-m", "venv", str(VENV))
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    step("Installing Bedside", "check the network, then try again", *pip, "--editable", f".{extra}")
    step("Compiling the engine", "delete .venv, then try again", PYTHON, "-c", WARM_UP)
    stamp.write_bytes(wanted)


def add(extras):
    import tomllib

    known = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    if not extras or not set(extras) <= set(known):
        return f"Name what to add: {', '.join(known)}"
    for extra in extras:
        set_up(f"[{extra}]")
    return 0


def run_tests(arguments):
    """On every core, unless the arguments say otherwise, as `-n 0` does."""
    workers = min(2 * (os.cpu_count() or 1), MAX_TEST_WORKERS)  # the live tests mostly wait
    one_thread_each = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pytest = [PYTHON, "-m", "pytest", "-n", "0" if "--pdb" in arguments else str(workers), *arguments]
    return subprocess.call(pytest, cwd=ROOT, env=one_thread_each | ENVIRONMENT)


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        return "Bedside needs Python 3.11 or later: install it from python.org"
    if arguments[:1] == ["test"]:
        set_up("[dev]")
        return run_tests(arguments[1:])
    if arguments[:1] == ["add"]:
        return add(arguments[1:])
    set_up("")
    return subprocess.call([PYTHON, "-m", "monitor", *arguments], env=ENVIRONMENT)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
