"""Monitoring against the wall clock: acquisition, analysis and a watchdog, each on its own thread."""

from monitor.live.feed import Feed

__all__ = ["Feed"]
