"""The keys and signals of a monitor on a terminal. None of them may freeze it."""

import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

READ_BYTES = 1024  # more than is typed between two frames


@contextmanager
def stop_signals() -> Iterator[None]:
    """A request to end, or the loss of the terminal, is taken as Ctrl+C, so that files are closed."""
    with ExitStack() as undo:
        for name in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:  # nohup
                _handle(undo, getattr(signal, name), signal.default_int_handler)
        yield


if sys.platform == "win32":
    import ctypes
    import msvcrt

    STDOUT_HANDLE = -11
    SPECIAL_KEY_MARKS = "\x00\xe0"
    ESCAPE_CODES_MODE = 7  # processed output, wrapping, and virtual terminal sequences

    @contextmanager
    def keyboard() -> Iterator[Callable[[], str]]:
        """Gives a function that returns what has been typed. It never waits."""
        system = ctypes.windll.kernel32
        system.SetConsoleMode(system.GetStdHandle(STDOUT_HANDLE), ESCAPE_CODES_MODE)
        yield _typed

    def _typed() -> str:
        keys = ""
        while msvcrt.kbhit():
            if (key := msvcrt.getwch()) in SPECIAL_KEY_MARKS and msvcrt.kbhit():
                msvcrt.getwch()  # an arrow's or a function key's letter is no command
            else:
                keys += key
        return keys

else:
    import termios

    INPUT_FLAGS, LOCAL_FLAGS = 0, 3  # places in the list of a terminal's attributes

    @contextmanager
    def keyboard() -> Iterator[Callable[[], str]]:
        """Gives a function that returns what has been typed. It never waits.

        Meanwhile Ctrl+S, Ctrl+D and Ctrl+Z do nothing, and a monitor in the background is not stopped.
        """
        with ExitStack() as undo:
            for stop in (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU):
                _handle(undo, stop, signal.SIG_IGN)
            terminal = sys.stdout.fileno()
            if not _in_background(terminal):
                with suppress(termios.error):
                    undo.callback(_set_modes, terminal, termios.tcgetattr(terminal))
                    modes = termios.tcgetattr(terminal)
                    modes[INPUT_FLAGS] &= ~termios.IXON
                    modes[LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO | termios.IEXTEN)
                    _set_modes(terminal, modes)
                    termios.tcflush(terminal, termios.TCIFLUSH)  # an earlier Enter acknowledges nothing
            yield _typed

    def _in_background(terminal: int) -> bool:
        try:
            return os.tcgetpgrp(terminal) not in (0, os.getpgrp())
        except OSError:  # it is no shell's terminal
            return False

    def _set_modes(terminal: int, modes: list[Any]) -> None:
        with suppress(termios.error):  # the terminal has gone
            termios.tcsetattr(terminal, termios.TCSANOW, modes)

    def _typed() -> str:
        with suppress(OSError, ValueError):
            if sys.stdin and sys.stdin.isatty() and select.select([sys.stdin], [], [], 0)[0]:
                return os.read(sys.stdin.fileno(), READ_BYTES).decode(sys.stdin.encoding, "ignore")
        return ""


def _handle(undo: ExitStack, number: int, handler: Any) -> None:
    undo.callback(signal.signal, number, signal.signal(number, handler))
