import shutil
import subprocess

import numpy as np
import pytest

from dsp.base import FS
from monitor.events import Alarm, Vitals
from monitor.gui.strip_file import save_strip
from monitor.gui.strip_view import StripView
from monitor.live.history import History
from monitor.live.trace_buffer import TraceRing
from monitor.live.twelve_leads import STANDARD_LEADS, standard_columns
from replay.source import SourceInfo

LEADS = ("II", "V1", *(lead for lead in STANDARD_LEADS if lead not in ("II", "V1")))


@pytest.fixture
def history():
    trace = TraceRing(len(LEADS), 0)
    trace.write(np.zeros((30 * FS, len(LEADS))))
    return History(SourceInfo("bed", FS, LEADS, "live"), trace)


def vitals(at, p_waves=(), leads=("II", "V1")):
    return Vitals(at, 60, 0, {}, dict.fromkeys(leads, 1.0), None, p_waves=list(p_waves))


def test_an_alarms_strip_gets_the_p_waves_that_are_reported_late(history):
    history.add(
        [
            vitals(15, [14.5]),
            Alarm("AV_BLOCK", "raised", "medium", 10, 15),
            vitals(19),
            vitals(20, [16.9, 19]),
        ]
    )
    assert history.strips[0].p_waves == (14.5, 16.9)


def test_the_screen_marks_p_waves_and_shows_the_leads_in_use(qtbot, history):
    view = StripView()
    qtbot.addWidget(view)

    def drawn():
        view.display(history.cut(20), 25, "")
        return view.canvas.grab().toImage()

    history.add([vitals(18, leads=("III", "V1"))])
    plain = drawn()
    assert [LEADS[lane.lead] for lane in view.canvas.lanes(view.canvas.strip)] == ["III", "V1"]
    history.add([vitals(19, [17], ("III", "V1"))])
    marked = drawn()
    changed = [
        x for x in range(plain.width()) if any(plain.pixel(x, y) != marked.pixel(x, y) for y in range(20))
    ]
    assert np.mean(changed) == pytest.approx(view.canvas.paper(view.canvas.strip).x(17), abs=2)


def test_a_saved_strip_of_twelve_leads_is_the_standard_page(qapp, history, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("reading a PDF back needs poppler-utils")
    save_strip(history.cut(20), tmp_path / "strip.pdf", "4", patient="<b>Ng</b>")
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "strip.pdf", "-"], text=True)
    assert [row.split() for row in text.splitlines() if "aV" in row] == [
        list(STANDARD_LEADS[row::3]) for row in range(3)
    ]
    assert "<b>Ng</b>" in text


def test_the_standard_leads_are_known_however_they_are_spelled():
    assert standard_columns([f"ECG {lead.upper()}" for lead in STANDARD_LEADS]) == list(range(12))
    assert standard_columns([lead.lower() for lead in STANDARD_LEADS[1:]]) == []
