import numpy as np

from monitor import Alarm, Vitals
from monitor.live.history import KEPT, History
from monitor.live.trace_buffer import Trace
from monitor.live.trends import Trends
from replay.source import SourceInfo


def test_trends_keep_the_last_day_and_leave_the_unknown_blank():
    trends = Trends(["II"])
    hours = [*range(20), *range(22, 30)]
    trends.add(Vitals(3600 * h + s, h, None, {"II": 0.1}, {}, None) for h in hours for s in range(0, 3600, 5))
    times, means = trends.series()
    assert (times[0], times[-1]) == (6 * 3600 + 5, 30 * 3600 - 5)
    np.testing.assert_array_equal(means["hr"][::360], [h if h in hours else np.nan for h in range(6, 30)])
    assert np.isnan(means["pvc_per_min"]).all()


def test_lesser_alarms_do_not_push_a_lethal_one_out_of_the_history():
    info = SourceInfo("bed", 360, ("II",), "live")
    history = History(info, Trace(info, 0))
    history.add([Alarm("VF", "raised", "high", 0, 0)])
    history.add(Alarm("PAUSE", "raised", "medium", t, t) for t in range(1, 999))
    assert (len(history.strips), history.strips[0].alarm.name, history.strips[-1].alarm.t) == (
        KEPT,
        "VF",
        998,
    )
