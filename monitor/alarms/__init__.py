"""The alarms' names, and how conditions become alarms."""

from monitor.alarms.manager import AlarmManager, Condition, Key
from monitor.alarms.names import CHAINS, GRAVER, PRIORITY, RANK, SWITCHABLE

__all__ = ["CHAINS", "GRAVER", "PRIORITY", "RANK", "SWITCHABLE", "AlarmManager", "Condition", "Key"]
