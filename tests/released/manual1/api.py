import numpy as np
from monitor import Alarm, Engine, Limits, Settings

engine = Engine(fs=250, leads=["II"], settings=Settings(Limits(asystole_s=3)))
for chunk_mv in np.zeros((200, 10)):  # 8 s of flat line, 40 ms at a time
    for event in engine.push(chunk_mv):
        if isinstance(event, Alarm):
            print(event.name, event.state)  # ASYSTOLE raised


from contextlib import closing
from replay.inputs import open_source, read_all

with closing(open_source("sim:paced")) as source:  # pacing that fails to capture for 3 s
    info, samples_mv = source.info, read_all(source)

settings = Settings(Limits(alarms_off=("COUPLET", "PVC_RATE")), paced=True)
engine = Engine(info.fs, info.leads, settings=settings)
for event in engine.push(samples_mv):
    if isinstance(event, Alarm) and event.name == "NO_CAPTURE":
        print(event.state, event.at)


if beat := engine.averaged_beat():
    print(f"{beat.beats} beats of kind {beat.label}, with a QRS of {beat.intervals.qrs_ms} ms")
    for lead in beat.leads:
        print(f"{lead.name} peaks at {beat.times_ms[lead.signal_mv.argmax()]:.0f} ms")
