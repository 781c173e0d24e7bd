import json

with open("results/sim-vt.jsonl", encoding="utf-8") as log:
    events = [json.loads(line) for line in log]

for event in events:
    if event["type"] == "alarm" and event["state"] == "raised":
        print(f"{event['name']} at {event['at']} s: {event['reason']}")


from monitor import Alarm, Limits, Settings
from monitor.playback import play
from replay.inputs import open_source

for vt_beats in (3, 5, 8):
    settings = Settings(Limits(vt_beats=vt_beats))
    events, length_s = play(open_source("records/sim-vt"), settings=settings)
    first = next(event for event in events if isinstance(event, Alarm) and event.name == "VT")
    print(f"{vt_beats} beats: VT at {first.at} s of {length_s:.0f}")
