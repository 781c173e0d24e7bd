"""liblsl searches every network that it can see. So each scene runs in a namespace that has only loopback."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CONFINED = ["unshare", "--map-root-user", "--net"]
CONFIGURATION = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
SessionID = bedside-test
"""


@pytest.mark.parametrize("scene", ["gaps_and_return", "unnamed_channels", "every_lead", "refusals"])
def test_a_stream(tmp_path, scene):
    if not importlib.util.find_spec("pylsl"):
        pytest.skip("needs pylsl")
    if not shutil.which("unshare") or subprocess.run([*CONFINED, "true"], capture_output=True).returncode:
        pytest.skip("cannot make a network namespace")
    (tmp_path / "lsl.cfg").write_text(CONFIGURATION)
    done = subprocess.run(
        [*CONFINED, sys.executable, Path(__file__).with_name("lsl_scenes.py"), scene],
        env=os.environ | {"LSLAPICFG": str(tmp_path / "lsl.cfg")},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, "played\n"), done.stderr
