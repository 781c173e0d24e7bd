"""What test_lsl.py runs inside its namespace. It refuses to run anywhere else."""

import faulthandler
import fcntl
import os
import socket
import struct
import sys
import threading

import numpy as np
import pytest

from dsp.base import BedsideError
from replay.devices import lsl_stream
from replay.inputs import examine, open_source
from replay.simulator import simulate

SET_INTERFACE_FLAGS, UP = 0x8914, 1
ECG = simulate("sinus", fs=250).signal[:5000, 0]
NOISE = np.random.default_rng(0).normal(size=5000)
STAMPS = 100 + np.arange(5000) / 250


def confine():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is no namespace of its own"
    assert os.path.isfile(os.environ["LSLAPICFG"])
    with socket.socket() as control:
        fcntl.ioctl(control, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))


def announce(name, kind, channels, *, fs=250, source_id="strap-1", form="double64"):
    import pylsl

    stream = pylsl.StreamInfo(name, kind, len(channels), fs, form, source_id)
    described = stream.desc().append_child("channels")
    for label, unit in channels:
        described.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(stream)


def send(outlet, columns, stamps):
    """Once someone listens."""

    def push():
        outlet.wait_for_consumers(120)
        for row, stamp in zip(np.transpose(columns).tolist(), stamps.tolist(), strict=True):
            outlet.push_sample(row, stamp)

    (thread := threading.Thread(target=push, daemon=True)).start()
    return thread


def receive(source, count):
    signal = np.empty(0)
    while np.isfinite(signal).sum() < count:
        signal = np.append(signal, source.read(300)[:, 0])
    return signal


def gaps_and_return():
    channels, kept = [("C3", "microvolts"), ("EKG", "microvolts")], np.arange(5000) // 250 != 12
    outlet = announce("Amp 'A'", "EEG", channels)
    sender = send(outlet, [NOISE[kept], 1000 * ECG[kept]], STAMPS[kept])
    source = open_source("lsl:Amp 'A'")
    info = source.info
    assert (info.leads, info.fs, info.kind, info.calibrated) == (("EKG",), 250, "live", True)
    np.testing.assert_allclose(receive(source, 4750), np.where(kept, ECG, np.nan))
    assert source.filled == 250
    sender.join()
    del outlet
    while not source.problem:
        assert not len(source.read(300))
    stranger = announce("Amp 'A'", "EEG", channels, source_id="another patient")
    outlet = announce("Amp 'A'", "EEG", channels)
    send(outlet, [NOISE, 1000 * ECG], STAMPS - 90)
    signal = receive(source, 1000)
    assert np.isnan(signal[0]) and not source.problem and not stranger.have_consumers()
    np.testing.assert_allclose(signal[np.isfinite(signal)][:1000], ECG[:1000])
    source.close()
    assert source.read(1) is None


def unnamed_channels():
    outlet = announce("Board", "ExG", [("", "")] * 3, fs=0)
    send(outlet, [np.arange(5000) % 16, NOISE, np.rint(512 + 300 * ECG)], STAMPS)
    source = open_source("lsl:exg")
    assert (source.info.fs, source.info.calibrated) == (250, False)
    assert np.corrcoef(receive(source, 5000)[-1000:], ECG[-1000:])[0, 1] > 0.99


def every_lead():
    outlet = announce("Amplifier", "ECG", [(lead, "millivolts") for lead in ("I", "II", "III", "V1")])
    for named, carried in ((None, ("II", "V1", "I", "III")), (["III"], ("III",))):
        sender = send(outlet, np.outer([0.5, 1, 0.5, -1], ECG), STAMPS)
        source = open_source("lsl:Amplifier", leads=named, every_lead=True)
        assert source.info.leads == source.info.analysable == carried
        assert source.read(10).shape == (10, len(carried))
        sender.join()
        source.close()
        while outlet.have_consumers():
            outlet.push_sample([0] * 4, STAMPS[-1])  # only sending shows that the listener has gone


def refusals():
    cap = announce("Cap", "EEG", [("F3", "uV"), ("F4", "uV")])
    send(cap, [NOISE, NOISE[::-1]], STAMPS)
    assert "its signals: F3, F4" in str(examine("lsl:Cap").refusal)
    keys = announce("Keys", "Markers", [("", "")], fs=0, form="string")
    with pytest.raises(BedsideError, match="carries text"):
        open_source("lsl:Keys")
    lsl_stream.SEARCH_S = 0
    with pytest.raises(BedsideError, match="no stream answers to lsl:Polar"):
        open_source("lsl:Polar")
    assert not keys.have_consumers()


if __name__ == "__main__":
    faulthandler.dump_traceback_later(120, exit=True)  # shows where a scene hangs
    confine()
    globals()[sys.argv[1]]()
    print("played")
