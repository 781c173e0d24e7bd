import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from scipy.signal import find_peaks


def page(window, name):
    window.commands[name].trigger()
    window.refresh()
    return window.lower_panel.pages[name]


def test_a_frozen_strip_is_measured_while_monitoring_goes_on(watch, settle, qtbot):
    window = watch("sim:vf", 25)
    view = page(window, "Freeze")
    window.feed.hurry(45)
    settle(window)
    assert window.banner.patient.title == "*** VF" and window.trace.isVisible()
    assert view.canvas.strip.end_s == pytest.approx(25, abs=0.05)
    mm = window.screen().physicalDotsPerInchX() / 25.4
    gain = view.canvas.lanes(view.canvas.strip)[0].mm_per_mv
    qtbot.mousePress(view.canvas, Qt.MouseButton.LeftButton, pos=QPoint(300, 80))
    qtbot.mouseMove(view.canvas, QPoint(300 + round(20 * mm), 80 - round(gain * mm)))
    qtbot.mouseRelease(view.canvas, Qt.MouseButton.LeftButton)
    measured = re.search(r"(\d+) ms +(\d+)/min +(\S+) mV", view.caption.text()).groups()
    assert list(map(float, measured)) == pytest.approx([800, 75, 1], rel=0.03)


def test_each_alarm_in_the_history_opens_its_strip(watch):
    window = watch("sim:arrest", 104)
    view = page(window, "History")
    titles = [view.entries.item(row).text() for row in range(view.entries.count())]
    assert "ASYSTOLE" in titles[0]
    view.entries.setCurrentRow(max(row for row, title in enumerate(titles) if "*** VT" in title))
    strip = window.lower_panel.strip
    assert strip.start_s < strip.alarm.t < strip.alarm.at < strip.end_s
    assert np.isfinite(strip.samples).all()
    assert [beat.label for beat in strip.beats[-5:]] == ["V"] * 5


def test_the_history_has_an_alarm_in_the_frame_in_which_the_bar_shows_it(watch, settle):
    window = watch("sim:vt", 29)
    view = page(window, "History")
    assert view.strip_view.caption.text().strip() == "No alarms so far."
    for t in range(30, 40):  # the wall clock stands still, as if the frames came very fast
        window.feed.hurry(t)
        settle(window)
        if window.banner.patient.title == "*** VT":
            break
    assert window.lower_panel.strip.alarm.name == "VT"
    view.entries.setCurrentRow(-1)
    assert view.strip_view.caption.text().startswith("PAST")


def test_the_history_follows_the_newest_alarm_until_one_is_chosen(watch, settle):
    window = watch("sim:arrest", 60)
    view = page(window, "History")
    window.feed.hurry(80)
    settle(window)
    assert window.lower_panel.strip is window.feed.history.strips[-1]
    view.entries.setCurrentRow(view.entries.count() - 1)
    window.feed.hurry(104)
    settle(window)
    assert window.lower_panel.strip is window.feed.history.strips[0]


def test_a_click_on_a_strip_picks_its_time_and_a_drag_does_not(watch, qtbot):
    window, picked = watch("sim:sinus", 30), []
    canvas = page(window, "Freeze").canvas
    canvas.picked.connect(picked.append)
    place = QPoint(round(canvas.paper(canvas.strip).x(26)), 50)
    qtbot.mousePress(canvas, Qt.MouseButton.LeftButton, pos=place)
    qtbot.mouseMove(canvas, place + QPoint(30, 0))
    qtbot.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=place + QPoint(30, 0))
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)
    assert picked == [pytest.approx(26, abs=0.02)]


def test_trends_follow_rate_ectopy_and_st(watch):
    curves = page(watch("sim:pvcs", 119), "Trends").curves
    rate, ectopy, st = (curves[name].getData()[1] for name in ("hr", "pvc_per_min", "ST II"))
    assert rate[-1] == pytest.approx(72, abs=6)
    assert (ectopy[1], ectopy[-1] > 10, abs(st[-1]) < 0.05) == (0, True, True)


def test_the_averaged_beat_backs_the_intervals_and_goes_when_they_are_stale(watch, monkeypatch):
    window = watch("sim:sinus", 40)
    canvas = page(window, "Beat").canvas
    assert [lead.name for lead in canvas.beat.leads] == ["II", "V5"]
    shown = [int(window.numbers.details()[name]) for name in ("PR", "QRS", "QT", "QTc")]
    assert shown == pytest.approx(canvas.beat.intervals, abs=10)
    monkeypatch.setattr(type(window.feed), "numbers_stale", True)
    window.refresh()
    assert canvas.beat is None


def test_the_detectors_stages_show_beats_above_the_threshold(watch, wait):
    window = watch("sim:sinus", 30)
    view = page(window, "Detector")
    wait(lambda: view.integrated.getData()[0] is not None)
    (times, energy), (_, threshold) = view.integrated.getData(), view.threshold.getData()
    assert times[-1] == pytest.approx(30, abs=0.2)
    assert len(find_peaks(energy, height=threshold, distance=100)[0]) in (9, 10)


def save(window, path, carried_out, overwrite=False):
    window.commands["Save strip"].trigger()
    dialog = window.dialogs.shown
    dialog.path.setText(str(path))
    dialog.overwrite.setChecked(overwrite)
    dialog.buttons.accepted.emit()
    carried_out(window)


def test_a_png_strip_is_25_mm_a_second(watch, carried_out, tmp_path):
    save(watch("sim:sinus", 30), tmp_path / "strip.png", carried_out)
    image = QImage(str(tmp_path / "strip.png")).convertToFormat(QImage.Format.Format_Grayscale8)
    px_per_mm = image.dotsPerMeterX() / 1000
    assert image.width() / px_per_mm == 297
    grey = np.array(image.constBits()).reshape(image.height(), -1)[520:1040, 300:2770]
    heights = np.where((grey < 60).any(axis=0), len(grey) - (grey < 60).argmax(axis=0), 0)
    peaks = find_peaks(heights, height=heights.max() - 30, distance=50)[0]
    assert np.diff(peaks).mean() / px_per_mm == pytest.approx(25 * 60 / 72, rel=0.01)
    assert np.median(np.diff(find_peaks(-grey[5].astype(int), height=-200, distance=5)[0])) == 5 * px_per_mm


def test_a_strip_is_an_a4_pdf_unless_named_otherwise(watch, carried_out, tmp_path):
    window = watch("sim:sinus", 30, bed="ICU/4")
    save(window, tmp_path / "strip", carried_out)
    assert re.search(rb"MediaBox \[0 0 842\S* 595", (tmp_path / "strip.pdf").read_bytes())
    assert window.dialogs.shown is None
    window.commands["Save strip"].trigger()
    assert window.dialogs.shown.path.text() == str(tmp_path / "ICU_4-20s.pdf")


@pytest.mark.parametrize(
    ("name", "problem"), [("absent/strip.pdf", "cannot save"), ("old.pdf", "exists"), ("a.doc", "neither")]
)
def test_a_strip_that_cannot_be_saved_stays_in_its_dialog(watch, carried_out, tmp_path, name, problem):
    window, old = watch("sim:sinus", 10), tmp_path / "old.pdf"
    old.write_text("kept")
    save(window, tmp_path / name, carried_out)
    assert problem in window.dialogs.shown.problem.text()
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "kept")
    save(window, old, carried_out, overwrite=True)
    assert old.read_bytes().startswith(b"%PDF")
