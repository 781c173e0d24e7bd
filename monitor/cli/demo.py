"""`bedside demo`"""

from monitor.cli import options
from monitor.cli.run import run


def demo(speed: options.Speed = "1", no_gui: options.NoGui = False) -> None:
    """Open the monitor on five minutes of real ECG (MIT-BIH record 208). Needs no download."""
    run("demo:208", speed=speed, no_gui=no_gui)
