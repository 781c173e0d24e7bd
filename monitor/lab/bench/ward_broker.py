"""A Mosquitto of one's own on this computer's loopback, for the ward's benchmark and tests."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from dsp.base import BedsideError

HOST = "127.0.0.1"
START_S = 30.0
OPEN_TO_ALL = "allow_anonymous true\nset_tcp_nodelay true\n"


def find_mosquitto() -> str | None:
    """Debian keeps it where only root's PATH looks."""
    return shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


class LoopbackBroker:
    def __init__(self, folder: Path, configuration: str = OPEN_TO_ALL) -> None:
        """`configuration` follows the listener's line."""
        with socket.create_server((HOST, 0)) as unused:
            self.port: int = unused.getsockname()[1]
        self.url = f"mqtt://{HOST}:{self.port}"
        self._file, self.log = folder / "mosquitto.conf", folder / "mosquitto.log"
        # Started by root, it would become a user who cannot read this folder.
        self._file.write_text(f"user {getpass.getuser()}\nlistener {self.port} {HOST}\n{configuration}")
        self.start()

    def start(self) -> None:
        if not (program := find_mosquitto()):
            raise BedsideError("Mosquitto is not installed: sudo apt install mosquitto")
        with self.log.open("wb") as log:
            self.process = subprocess.Popen([program, "-c", self._file], stdout=log, stderr=log)
        deadline_s = time.monotonic() + START_S
        while " running" not in (said := self.log.read_text(errors="replace")):
            if self.process.poll() is not None or time.monotonic() > deadline_s:
                self.kill()
                raise BedsideError(f"Mosquitto did not start: {said.strip().splitlines()[-1:]}")
            time.sleep(0.02)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
