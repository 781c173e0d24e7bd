"""Assertions about alarms for your own tests, and faults to add to their input."""

from monitor.testing.assertions import assert_alarm, assert_no_alarm
from monitor.testing.faults import (
    ClippingLead,
    Fault,
    Hum,
    Motion,
    NoisyLead,
    Pacemaker,
    SlowVt,
    SmallQrs,
    Standstill,
    add_faults,
)

__all__ = [
    "ClippingLead",
    "Fault",
    "Hum",
    "Motion",
    "NoisyLead",
    "Pacemaker",
    "SlowVt",
    "SmallQrs",
    "Standstill",
    "add_faults",
    "assert_alarm",
    "assert_no_alarm",
]
