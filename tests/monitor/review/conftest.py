from contextlib import closing

import numpy as np
import pytest

from monitor.alarms import PRIORITY
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm, Beat, Vitals
from monitor.review.case import Case, Request
from monitor.review.editor import Editor
from replay.annotations import AAMI_CLASS
from replay.recorder import Recorder
from replay.simulator import Segment, simulate
from replay.source import SourceInfo


@pytest.fixture
def recorded(tmp_path):
    """Writes a simulated recording whose log holds just the events given, and returns its path.

    `beats` are (time, label), `alarms` are (name, onset, end) with perhaps a lead, and `vitals` gives a
    second's fields, or None where nothing was analysed.
    """

    def write(
        duration_s, beats=(), alarms=(), *, vitals=lambda at: {}, more=(), signal=None, leads=("II", "V1")
    ):
        info = SourceInfo("bed", 360, leads, "simulated")
        events = [*(Beat(round(t, 3), t + 0.5, label, AAMI_CLASS[label]) for t, label in beats), *more]
        for at in range(1, int(duration_s) + 1):
            if (fields := vitals(at)) is not None:
                plain = {"hr": 60, "pvc_per_min": 0, "st": {}, "quality": {}, "rhythm": None}
                events.append(Vitals(at, **plain | fields))
        for alarm, t, end_s, *lead in alarms:
            events.append(Alarm(alarm, "raised", PRIORITY[alarm], t, t + 1, "scripted", *lead))
            events.append(Alarm(alarm, "ended", PRIORITY[alarm], t, end_s, None, *lead))
        with closing(Recorder(tmp_path / "night", info)) as recorder:
            recorder.write(np.zeros((round(duration_s * 360), 2)) if signal is None else signal)
            lines = map(event_line, sorted(events, key=lambda event: event.at))
            recorder.log_line("\n".join([start_line(info), *lines]))
        return recorder.path

    return write


@pytest.fixture
def opened():
    """The case of an input, and its editor."""

    def open_it(spec, **request):
        case = Case(Request(str(spec), **request))
        collector = case.collector()
        list(collector.take(case.events()))
        return case, Editor(case, collector.findings())

    return open_it


@pytest.fixture
def eventful(recorded):
    """Five minutes with a PVC in every five beats, VT from 100 s to 110 s, and an AF alarm."""
    pvcs = Segment("N", 100, pattern="NNNNV")
    made = simulate([pvcs, Segment("VT", 10, 180, "V"), Segment("N", 190)])
    alarms = [("VT", 100, 115), ("AF", 200, 260)]
    return recorded(300, made.beats, alarms, signal=made.signal)
