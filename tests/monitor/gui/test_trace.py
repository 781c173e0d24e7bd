import numpy as np
import pytest
from PySide6.QtGui import QImage
from scipy.signal import find_peaks

from monitor.gui.paper import MARK_MM


def pixels(picture):
    image = picture.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[:, :, :3].astype(int)


def ink(window, lane=0):
    """Where a lane is green."""
    place, (red, green, _) = window.trace.lanes[lane], pixels(window.trace.grab()).transpose(2, 0, 1)
    return ((green > 120) & (red < 90))[round(place.top) : round(place.top + place.height)]


def px_per_mm(window):
    return window.screen().physicalDotsPerInchX() / 25.4


@pytest.mark.parametrize(("speed", "gain"), [(12.5, 5), (25, 10), (50, 20)])
def test_speed_and_gain_are_true_to_the_screen(watch, speed, gain):
    window = watch("sim:sinus", 60, (1400, 800))
    for name in ("Sweep, not scroll", f"{speed} mm/s", f"{gain} mm/mV"):
        window.commands[name].trigger()
    drawn, mm = ink(window), px_per_mm(window)
    heights = np.where(drawn.any(axis=0), len(drawn) - drawn.argmax(axis=0), 0)
    peaks = find_peaks(heights, height=heights.max() - 0.3 * gain * mm, distance=10)[0]
    assert np.diff(peaks).mean() / mm == pytest.approx(speed * 60 / 72, rel=0.02)
    swing_mv = np.ptp(window.feed.trace(60 - window.trace.span_s, 60)[:, 0])
    assert np.ptp(np.flatnonzero(drawn.any(axis=1))) / mm == pytest.approx(gain * swing_mv, abs=0.6)
    lane = window.trace.lanes[0]
    margin = pixels(window.trace.grab())[
        round(lane.top) : round(lane.top + lane.height), : int(MARK_MM * mm) - 2
    ]
    assert np.ptp(np.flatnonzero((margin > 80).any(axis=(1, 2)))) / mm == pytest.approx(gain, abs=0.6)


def test_the_sweep_has_an_erase_bar_after_the_pen(watch):
    window = watch("sim:sinus", 60)
    pen = round(MARK_MM * px_per_mm(window) + window.feed.now_s % window.trace.span_s * window.trace.px_per_s)
    columns = ink(window).any(axis=0)
    assert columns[pen - 20 : pen - 2].all() and columns[pen + 30 : pen + 40].all()
    assert not columns[pen + 2 : pen + 20].any()


@pytest.mark.parametrize("sweep", [True, False])
def test_repainting_only_the_changes_leaves_the_same_picture(watch, annotated, settle, sweep):
    window = watch(annotated[0], 17)
    window.change_display(sweep=sweep, mm_per_mv=10.0, grid=True)
    for t in np.arange(17, 29, 0.7):
        window.feed.hurry(t)
        settle(window)
    shown = window.screen().grabWindow(window.winId()).copy(window.trace.geometry())
    lanes = window.trace.lanes
    window.change_display()
    window.trace.lanes = lanes
    changed = np.abs(pixels(shown) - pixels(window.trace.grab())).max(axis=2) > 128
    assert changed[:, 60:].sum() < 40


def test_a_gap_is_drawn_as_a_gap(watch):
    window = watch("sim:lead-off", 33)
    window.commands["Sweep, not scroll"].trigger()
    columns, gap = ink(window).any(axis=0), round(3 * window.trace.px_per_s)
    assert columns[-gap - 100 : -gap - 30].all() and not columns[-gap:].any()


def test_one_lead_and_the_grid(watch):
    window = watch("sim:sinus", 10)
    dark = (pixels(window.trace.grab()).sum(axis=2) == 0).mean()
    window.commands["Grid"].trigger()
    assert (pixels(window.trace.grab()).sum(axis=2) == 0).mean() < 0.7 * dark
    assert [lane.lead for lane in window.trace.lanes] == [0, 1]
    window.commands["Leads"].trigger()
    assert [lane.lead for lane in window.trace.lanes] == [0]


def test_automatic_gain_shrinks_for_a_tall_rhythm_and_does_not_blow_up_a_flat_line(watch, settle):
    window, gains = watch("sim:arrest", 25), []
    for t in (25, 60, 103):
        window.feed.hurry(t)
        settle(window)
        gains.append(window.trace.lanes[0].mm_per_mv)
    assert gains[1] < gains[0] and gains[2] <= 20


def test_ventricular_letters_and_window_labels_show_without_colour(watch):
    def bright(window, rows):
        return (pixels(window.trace.grab())[rows].mean(axis=2) > 110).sum()

    sinus, bigeminy = watch("sim:sinus", 60), watch("sim:bigeminy", 60)
    assert bright(sinus, slice(1, 3)) == 0 < bright(bigeminy, slice(1, 3))  # only a box reaches so high
    assert bright(sinus, slice(0, 19)) > 0
    assert bright(bigeminy, slice(-12, None)) > 10 * bright(sinus, slice(-12, None)) > 0
