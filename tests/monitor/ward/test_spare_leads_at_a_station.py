from contextlib import closing

import numpy as np

from monitor import LeadChange, Settings
from monitor.eventlog import LogReader
from monitor.live import Feed
from monitor.ward.broker import broker_at
from monitor.ward.plan import BedPlan
from monitor.ward.publisher import Publisher
from replay.inputs import open_every_lead, read_all


def test_a_station_gets_the_two_leads_in_use(mosquitto, open_station, until, undo, four_leads):
    feed, station = Feed(open_every_lead(four_leads), Settings()), open_station()
    feed.set_paused(True)
    undo.enter_context(closing(Publisher(broker_at(mosquitto.url), "4"))).follow(feed)
    undo.callback(feed.stop)
    feed.start()
    assert station.bed("4").feed.info.leads == ("II", "V1")
    feed.hurry(40)
    station.until_alarm("4", "VF")
    station.until(lambda: station.bed("4").feed.now_s > 39)
    remote = station.bed("4").feed
    assert sorted(remote.info.leads) == ["III", "V5"]
    columns = [feed.info.leads.index(lead) for lead in remote.info.leads]
    np.testing.assert_allclose(remote.trace(38, 39), feed.trace(38, 39)[:, columns], atol=1e-3)


def test_a_wards_bed_records_every_lead_and_logs_the_change(open_ward, four_leads, tmp_path):
    ward = open_ward([BedPlan("4", four_leads, speed=None)], record_dir=tmp_path / "ward")
    ward.until_alarm("4", "VF")
    ward.until(lambda: ward.bed("4").feed.finished)
    path = ward.bed("4").feed.record_path
    ward.close()
    np.testing.assert_array_equal(read_all(open_every_lead(path)), read_all(open_every_lead(four_leads)))
    with path.with_suffix(".jsonl").open("rb") as log:
        reader = LogReader(log, "log")
        (change,) = [event for event in reader if isinstance(event, LeadChange)]
    assert 20 < change.at <= 23
