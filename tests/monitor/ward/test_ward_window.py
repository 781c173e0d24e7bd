"""The ward's window. It draws a frame only when a test asks, on a clock that the test moves."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication

from monitor.cli.ward_file import load_ward, save_ward
from monitor.gui.style import GREEN, PRIORITY_COLOURS, WHITE
from monitor.gui.ward.grid import columns_for
from monitor.gui.ward.launch import open_ward_window
from monitor.lab.bench.ward import Trial, measure_ward
from monitor.ward.broker import broker_at
from monitor.ward.plan import BedPlan

RED, YELLOW, CYAN = PRIORITY_COLOURS.values()


@pytest.fixture
def show(qtbot, monkeypatch, until):
    clock, played = SimpleNamespace(now_s=0.0), []
    speaker = SimpleNamespace(available=True, play=played.append, stop=lambda: None, close=lambda: None)
    monkeypatch.setattr("monitor.gui.ward.window.monotonic", lambda: clock.now_s)
    monkeypatch.setattr("monitor.gui.ward.window.Speaker", lambda: speaker)
    monkeypatch.setattr("monitor.gui.ward.window.FRAME_MS", 10**9)

    def shown(ward, path=None):
        window = open_ward_window(ward, save_ward, path)
        qtbot.addWidget(window)
        window.resize(1600, 900)
        window.activateWindow()

        def frame():
            clock.now_s += 5  # alarms of every priority are lit at each of these
            window.refresh()
            QApplication.processEvents()

        window.played = played
        window.until = lambda condition: until(lambda: (frame(), condition())[1])
        window.sector = lambda name: window.grid.sectors[ward.bed(name)]
        frame()
        return window

    return shown


def play_to(window, name, time_s):
    bed = window.ward.bed(name)
    window.until(lambda: not bed.vacant)
    bed.feed.set_paused(True)
    bed.feed.hurry(time_s)
    window.until(lambda: bed.feed.idle and not bed.feed.hurrying)
    window.until(lambda: True)


def colours(widget, *area):
    image = widget.grab(*area).toImage()
    return {
        image.pixelColor(x, y).name() for x in range(0, image.width(), 2) for y in range(0, image.height(), 2)
    }


def listed(window):
    return [window.alarm_list.item(row).text() for row in range(window.alarm_list.count())]


@pytest.fixture
def window(show, open_ward):
    inputs = {"1": "sim:sinus", "<b>2</b>": "sim:brady", "3": "sim:vf"}
    window = show(open_ward(BedPlan(name, spec, speed=0.01) for name, spec in inputs.items()))
    for name in inputs:
        play_to(window, name, 50)
    return window


def test_sectors_show_rate_and_alarm_and_the_headline_names_the_bed(window, until):
    calm, slow, arrest = window.grid.sectors.values()
    assert int(calm.rate) == pytest.approx(72, abs=2)
    assert "SIMULATED" in calm.notes
    assert GREEN in colours(window.grid.traces, calm.trace_area)
    assert [colours(sector) & {RED, YELLOW} for sector in (calm, slow, arrest)] == [set(), {YELLOW}, {RED}]
    assert window.headline.patient.title == "Bed 3   *** VF"
    assert "Bed 3  *** VF" in listed(window)[0]
    assert "<b>2</b>  ** BRADY" in listed(window)[1]
    until(lambda: "high" in window.played)


def test_a_press_acknowledges_only_the_bed_that_has_been_named(window, qtbot):
    qtbot.keyClick(window, Qt.Key.Key_A)
    window.refresh()
    qtbot.keyClick(window, Qt.Key.Key_A)  # before anyone can have read the next name
    window.until(lambda: window.headline.patient.title == "<b>2</b>   ** BRADY")
    assert window.ward.present("3")["VF"].acknowledged
    assert not window.ward.present("<b>2</b>")["BRADY"].acknowledged


def test_a_sector_opens_its_bed_and_the_others_stay_in_sight(window, qtbot):
    qtbot.mouseClick(window.sector("<b>2</b>"), Qt.MouseButton.LeftButton)
    window.until(lambda: window.view.banner.patient.title == "** BRADY")
    for sector in window.grid.sectors.values():
        place = QRect(sector.mapTo(window, QPoint()), sector.size())
        assert sector.isVisible() and window.rect().contains(place)
        assert not place.intersects(window.view.geometry())
    qtbot.keyClick(window, Qt.Key.Key_A)
    window.until(lambda: window.ward.present("<b>2</b>")["BRADY"].acknowledged)
    assert not window.ward.present("3")["VF"].acknowledged
    qtbot.keyClick(window, Qt.Key.Key_Escape)
    assert not window.view.isVisible()


def test_a_sector_that_cannot_be_drawn_is_that_beds_fault_alone(window, monkeypatch):
    monkeypatch.setattr(window.sector("1").pen, "advance", lambda *_: 1 / 0)
    window.until(lambda: window.sector("1").patient.title == "* MONITOR FAULT")
    assert {
        alarm.bed_name for alarm in window.ward.alarms() if alarm.entry.alarm.name == "MONITOR_FAULT"
    } == {"1"}


def test_beds_are_added_removed_and_saved(show, open_ward, tmp_path):
    window = show(open_ward([BedPlan("1", "sim:sinus")]), tmp_path / "ward.toml")
    window.commands["Add bed"].trigger()
    window.dialog.spec.setText("sim:vt")
    window.dialog.name.setText("1")
    window.dialog.submit()
    assert "already" in window.dialog.problem.text()
    window.dialog.name.setText("2")
    window.dialog.submit()
    window.until(lambda: len(window.grid.sectors) == 2)

    window.choose(window.ward.bed("1"))
    window.commands["Remove bed"].trigger()
    assert len(window.ward.beds) == 2
    window.dialog.submit()
    window.until(lambda: [bed.name for bed in window.grid.sectors] == ["2"] and not window.open_bed)
    assert "Save ward" in window.footer.text()
    window.commands["Save ward"].trigger()
    window.dialog.submit()
    window.until(lambda: "Saved" in window.footer.text())
    assert [(plan.name, plan.spec) for plan in load_ward(tmp_path / "ward.toml")] == [("2", "sim:vt")]


def test_a_remote_bed_sounds_with_no_frame_drawn_and_opens_in_full(
    show, open_ward, mosquitto, publish_bed, until
):
    window = show(open_ward(broker=broker_at(mosquitto.url)))
    bed = publish_bed(mosquitto, "4", "sim:vf").play_to(45)
    until(lambda: "high" in window.played)
    window.until(lambda: window.grid.sectors)
    window.choose(window.ward.bed("4"))
    for page in ("History", "Trends", "Freeze"):
        window.view.toggle_page(page)
        window.until(lambda: window.view.banner.patient.title == "*** VF")
    assert not window.view.commands["Settings"].isVisible()
    assert not window.open_bed.feed.faults

    bed.close()
    window.until(lambda: window.sector("4").technical.isVisible())
    assert {RED, CYAN} <= colours(window.sector("4"))
    assert window.sector("4").rate == "--"


def test_a_sweep_drawn_a_frame_at_a_time_is_the_one_drawn_at_once(show, open_ward):
    window = show(open_ward([BedPlan("1", "sim:paced", speed=0.01)]))
    sector = window.sector("1")
    for time_s in (*np.arange(25, 38, 0.37), 38.6):
        play_to(window, "1", time_s)
    stepped = window.grid.traces.pixels(sector.trace_area).copy()
    sector.pen._shown_to = -(10**6)  # so that it starts afresh, at the same gain
    sector.advance((), 0.0)
    assert {QColor(GREEN).rgb(), QColor(WHITE).rgb()} <= set(np.unique(stepped).tolist())  # with pacer spikes
    assert np.mean(stepped != window.grid.traces.pixels(sector.trace_area)) < 1e-4


@pytest.mark.parametrize(("beds", "columns"), [(0, 1), (1, 1), (4, 2), (32, 4)])
def test_the_grid_suits_a_strip_of_ecg(beds, columns):
    assert columns_for(beds, 1560, 940) == columns


def test_the_benchmark_times_a_screen_beside_another_checkout():
    trial, checkout = Trial(2, 0, 0, seconds=0.2, repeats=1), Path(__file__).parents[3]
    (table,) = measure_ward("sim:sinus", trial=trial, beside=checkout)
    assert [row[0] for row in table.rows] == ["2 beds", "1 beds", f"1 beds, in {checkout.name}"]
    assert all("of a core" in row[1] for row in table.rows)


def test_the_benchmark_follows_alarms_to_the_screen(start_broker):
    (table,) = measure_ward("sim:sinus", trial=Trial(0, 0, 2, seconds=0.2))
    assert [row[0] for row in table.rows[:2]] == ["Alarms raised", "Never shown"]
