from PySide6.QtGui import QAction

from monitor.live.bed import open_bed
from monitor.settings import Settings


def on_screen(window):
    return [window.feed.info.leads[lane.lead] for lane in window.trace.lanes]


def test_the_window_follows_a_change_to_spare_leads_and_says_so(watch, settle, four_leads):
    window = watch(four_leads, at=15)
    window.commands["Trends"].trigger()
    assert on_screen(window) == ["II", "V1"]
    assert "SPARE" not in window.source_line.mark.text()
    window.feed.hurry(40)
    settle(window)
    assert sorted(on_screen(window)) == ["III", "V5"]
    assert "in place of II and V1" in window.source_line.mark.text()
    assert window.numbers.details().keys() >= {"Signal III", "Signal V5"}
    assert "ST III" in window.lower_panel.pages["Trends"].curves
    assert {entry.alarm.name for entry in window.feed.alarms() if not entry.latched} == {"VF"}


def test_any_lead_can_be_shown(watch, four_leads):
    window, shown = watch(four_leads, at=10), []
    for _ in range(4):
        window.commands["More leads"].trigger()
        shown.append(" ".join(on_screen(window)[2:]))
    assert shown == ["III", "V5", "III V5", ""]
    window.lead_menu.fill()
    window.lead_menu.actions()[-1].trigger()
    assert on_screen(window) == ["II", "V1", "V5"]


def test_remembered_leads_keep_their_spares_and_named_ones_do_not(four_leads):
    remembered = open_bed(four_leads, {}, Settings(), preferred_leads=("V5", "II"))
    named = open_bed(four_leads, {"leads": ["V5", "II"]}, Settings())
    assert remembered.feed.info.analysable == named.feed.info.leads == ("V5", "II", "V1", "III")
    assert named.feed.info.analysable == ("V5", "II")


def test_no_two_commands_share_a_key(watch, four_leads):
    actions = watch(four_leads, at=1).findChildren(QAction)
    keys = [action.shortcut().toString() for action in actions if not action.shortcut().isEmpty()]
    assert "C" in keys and len(keys) == len(set(keys))
