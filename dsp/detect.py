"""Online Pan-Tompkins QRS detection: which peaks of the envelope (`dsp.envelope`) are beats.

A peak counts once nothing higher has followed within the refractory time. By the classic rules it is a QRS if

- it passes a threshold between the recent noise peaks and the recent beats,
- it is not a low or round peak soon after a beat, which is a T wave, and
- it is tall or sharp enough to be no P wave.

When a beat is overdue, the best peak passed over is taken at a lower threshold. Only that one peak is
remembered, so search-back costs nothing.

The engine also hands in `QRS_EVIDENCE` from a network that knows the waves by their shape. A peak that it is
sure of, either way, is decided at once, and any other waits until it has seen the whole beat, T wave
included. Only what it still leaves open goes to the classic rules. A beat that it is sure of counts even with
no peak of its own, as when a taller artefact lies beside it. A wave too small for its lead is never a beat.
"""

from dataclasses import dataclass
from itertools import starmap
from typing import Annotated

import numpy as np

from dsp.base import FRAME, FS, Floats
from dsp.compiled import lean_helper, lean_kernel, sample_helper
from dsp.conditioner import drop_impossible
from dsp.envelope import (
    INTEGRATION,
    LEVELS,
    MEMORY,
    SECOND_LEAD_WEIGHT,
    band_sos,
    follow,
    learn_level,
    new_leads,
)
from dsp.front_end import FrontEnd
from dsp.peak import PEAK, QRS_SEARCH, Peak, measure_peak
from dsp.qrs_evidence import (
    EVIDENCE_KEPT,
    LIKELY_QRS,
    NO_EVIDENCE,
    QRS_LAG,
    UNDECIDED_QRS,
    UNLIKELY_QRS,
    WHOLE_BEAT_LAG,
    evidence_known_at,
    qrs_probability,
)
from dsp.records import Record, Records, struct_of
from dsp.resample import Resampler
from dsp.ring import RingBuffer

# Times are in samples.
REFRACTORY = 62  # 172 ms, under the 200 ms cycle of 300/min
THRESHOLD = 0.3  # of the way from the noise peaks to the beats
NOISE_PACE = 0.15  # a peak
MAX_NOISE = 0.5  # of a usual beat
RR_PACE = 0.2  # a beat
SIZE_PACE = 0.15  # a beat
MAX_RR = 2 * FS  # a pause must not put off search-back for long

T_WAVE = 130  # 360 ms
LOW_T = 0.55  # of its QRS
MAX_QRS_HEIGHT = 1.5  # of a usual beat: a huge one must not hide the next
TALL_T = 100  # 280 ms: a round peak this soon after a sharp one is its T wave, however tall
ROUND = 0.3  # of that one's sharpness

OVERDUE = 1.55  # RR intervals
MAX_WAIT = 520  # 1.45 s: search-back comes before a pause can alarm
PAST_T_WAVE = 150  # 420 ms: search-back takes no peak sooner after a beat
PAST_T_WAVE_SHARE = 0.7  # of the usual interval, if that is sooner
SEARCH_THRESHOLD = 0.5  # of the threshold
LAST_THRESHOLD = 0.25  # of it, at MAX_WAIT
SPARE_KEPT = FS  # a peak too low for the first may yet pass the second
OPENING_DECAY = 0.7  # a frame: a level learned from an opening artefact must not last
MIN_OPENING_LEVEL = 0.02  # where that decay stops: a QRS of about 0.4 mV

DOUBT = 0.05  # a chance of a QRS this far from either 0 or 1 waits for the whole beat
WIDEST_QRS = 86  # 240 ms: two peaks so near are one QRS, unless the heart is racing
RACING_FRAMES = 5  # more than the widest QRS fills
DIP = 0.7  # of a peak, between two beats of a racing heart
ALONE = 100  # 280 ms: nearer than this to a beat or a peak, the network's beat is that one
SURE_QRS = 0.8  # for a beat with no peak
BEATING = 0.7  # the chance of an ordered rhythm
STAGE_SAMPLES = 10 * FS  # kept for display
STAGES = 3  # as the columns:
BANDPASSED, INTEGRATED, THRESHOLD_NOW = range(STAGES)

PEAKS = 12  # are remembered. From UNDECIDED on they wait for their evidence, the oldest first.
RISING, SPARE, LAST_BEAT, UNDECIDED = range(4)
STATE = np.dtype(
    [
        ("previous", "f8"),
        ("noise", "f8"),
        ("rr", "f8"),
        ("beats", "i8"),
        ("found", "i8"),
        ("waiting", "i8"),
        ("beating", "f8"),
        ("racing", "i8"),  # frames in a row that held a QRS
        ("qrs", "f8", EVIDENCE_KEPT),
        ("whole_beat", "f8", EVIDENCE_KEPT),
    ]
)
State = Annotated[Record, STATE]


@dataclass(slots=True)
class Detection:
    """Samples count from the start of the stream."""

    r_peak: int
    known_at: int
    height: float  # of the envelope, as a share of the usual beat's
    noise_height: float
    first_share: float  # the first lead's share
    first_weight: float
    last_weight: float
    chance: float  # that it is a QRS, by the evidence
    first_usual_mv: float  # the size of the lead's beats
    last_usual_mv: float


DETECTION = np.dtype([(name, kind) for name, kind in Detection.__annotations__.items()])
_DETECTION_BYTES = struct_of(DETECTION)


@dataclass(frozen=True)
class Stages:
    """The detector's inner signals at 360 Hz, from stream time `t0`."""

    t0: float
    bandpassed: Floats
    integrated: Floats
    threshold: Floats


@sample_helper
def _threshold(state: State) -> float:
    return float(state["noise"] + THRESHOLD * (1.0 - state["noise"]))


@lean_helper
def _may_be_qrs(peak: Peak, last: Peak) -> bool:
    """By its shape, whatever its height."""
    soon = peak["mark"] - last["mark"] < TALL_T
    tall_t = soon and peak["sharpness_mv"] < ROUND * last["sharpness_mv"]
    return bool(peak["no_p_wave"] and not tall_t and peak["chance"] >= UNLIKELY_QRS)


@lean_helper
def _is_large_enough(peak: Peak, state: State) -> bool:
    """A wave as low and blunt as a P wave counts only in a rhythm that the network knows for a heart's."""
    return bool(peak["sized"] and (peak["no_p_wave"] or state["beating"] >= BEATING))


@lean_helper
def _is_qrs(peak: Peak, last: Peak, state: State) -> bool:
    if peak["chance"] >= LIKELY_QRS:
        gap = peak["mark"] - last["mark"]
        racing = state["racing"] >= RACING_FRAMES or state["rr"] < ALONE
        return bool(_is_large_enough(peak, state) and gap >= (REFRACTORY if racing else WIDEST_QRS))
    low_t = peak["at"] - last["at"] < T_WAVE and peak["height"] < LOW_T * min(last["height"], MAX_QRS_HEIGHT)
    return bool(peak["height"] > _threshold(state) and not low_t and _may_be_qrs(peak, last))


@lean_helper
def _pass_over(peaks: Records, state: State) -> None:
    peak, last = peaks[UNDECIDED], peaks[LAST_BEAT]
    state["noise"] += NOISE_PACE * (min(peak["height"], MAX_NOISE) - state["noise"])
    past_t_wave = peak["at"] - last["at"] >= min(PAST_T_WAVE, PAST_T_WAVE_SHARE * state["rr"])
    if past_t_wave and peak["height"] > peaks[SPARE]["height"] and _may_be_qrs(peak, last):
        peaks[SPARE] = peak


@sample_helper
def _search_back(peaks: Records, state: State, now: int) -> bool:
    """Whether the spare peak is the beat that is overdue."""
    spare, waited = peaks[SPARE], now - peaks[LAST_BEAT]["at"]
    overdue = waited > min(OVERDUE * state["rr"] + REFRACTORY, MAX_WAIT)
    for later in range(UNDECIDED, UNDECIDED + state["waiting"]):
        overdue &= spare["height"] > peaks[later]["height"]
    if not overdue or spare["height"] <= peaks[RISING]["height"]:
        return False
    if now - spare["at"] <= MAX_WAIT:
        if spare["height"] > _threshold(state) * (SEARCH_THRESHOLD if waited < MAX_WAIT else LAST_THRESHOLD):
            return True
        if now - spare["at"] <= SPARE_KEPT:
            return False
    spare["height"] = 0.0
    return False


@lean_helper
def _accept(peaks: Records, which: int, state: State, leads: Records, now: int, found: Records) -> None:
    peak, out = peaks[which], found[state["found"]]
    out["r_peak"], out["known_at"], out["chance"] = peak["mark"], now + 1, peak["chance"]
    out["height"], out["noise_height"] = peak["height"], state["noise"]
    weights = leads[0]["share"] + (leads[1]["share"] if len(leads) > 1 else 0.0)
    out["first_share"] = leads[0]["share"] / weights
    out["first_weight"], out["last_weight"] = leads[0]["weight"], leads[-1]["weight"]
    out["first_usual_mv"], out["last_usual_mv"] = leads[0]["usual_size_mv"], leads[-1]["usual_size_mv"]
    state["found"] += 1
    if state["beats"]:
        state["rr"] += RR_PACE * (min(peak["at"] - peaks[LAST_BEAT]["at"], MAX_RR) - state["rr"])
    # After a search the gain may have fallen: the level follows it at twice the pace.
    for _ in range(2 if which == SPARE and state["beats"] else 1):
        for index in range(len(leads)):
            learn_level(leads[index], peak["at"], state["beats"])
        state["beats"] += 1
    for index in range(len(leads) if which == UNDECIDED else 0):
        leads[index]["usual_size_mv"] += SIZE_PACE * (peak["sizes_mv"][index] - leads[index]["usual_size_mv"])
    peaks[LAST_BEAT] = peak
    peaks[SPARE]["height"] = 0.0


@lean_helper
def _end_frame(peaks: Records, state: State, leads: Records, now: int, lead_weights: Floats) -> None:
    unsettled = state["beats"] < LEVELS and now - peaks[LAST_BEAT]["at"] > MAX_WAIT
    for index in range(len(leads)):
        lead = leads[index]
        lead["weight"] = lead_weights[index]
        if unsettled:
            lead["level"] = max(MIN_OPENING_LEVEL, OPENING_DECAY * lead["level"])


@sample_helper
def _track_peak(peaks: Records, state: State, leads: Records, envelope: float, now: int) -> None:
    rising = peaks[RISING]
    if envelope > rising["height"] and envelope > state["previous"]:
        rising["height"], rising["at"] = envelope, now
    state["previous"] = envelope
    # At 300/min the next QRS may top this peak within the refractory time.
    apart = (
        state["racing"] >= RACING_FRAMES
        and envelope < rising["height"] * DIP
        and now - rising["at"] >= INTEGRATION // 2
    )
    if rising["height"] > 0 and (apart or now - rising["at"] >= REFRACTORY):
        measure_peak(rising, leads)
        peaks[UNDECIDED + state["waiting"]] = rising
        state["waiting"] += 1
        rising["height"] = 0.0


@sample_helper
def _evidence_is_in(peak: Peak, state: State, now: int) -> bool:
    if now + 1 < evidence_known_at(peak["mark"], QRS_LAG):
        return False
    peak["chance"] = qrs_probability(state["qrs"], peak["mark"], QRS_LAG)
    if not DOUBT < peak["chance"] < 1 - DOUBT:
        return True
    peak["chance"] = qrs_probability(state["whole_beat"], peak["mark"], WHOLE_BEAT_LAG)
    return bool(now + 1 >= evidence_known_at(peak["mark"], WHOLE_BEAT_LAG))


@sample_helper
def _decide(peaks: Records, state: State, leads: Records, now: int, found: Records) -> None:
    if state["waiting"] and _evidence_is_in(peaks[UNDECIDED], state, now):
        if _is_qrs(peaks[UNDECIDED], peaks[LAST_BEAT], state):
            _accept(peaks, UNDECIDED, state, leads, now, found)
        else:
            _pass_over(peaks, state)
        state["waiting"] -= 1
        for place in range(UNDECIDED, UNDECIDED + state["waiting"]):
            peaks[place] = peaks[place + 1]
    if peaks[SPARE]["height"] > 0 and _search_back(peaks, state, now):
        _accept(peaks, SPARE, state, leads, now, found)


@lean_helper
def _take_unseen_beat(peaks: Records, state: State, leads: Records, now: int, found: Records) -> None:
    """At the end of a frame: the beat that the network has just finished seeing, if no peak stood for it."""
    frame, chances = now // FRAME, state["whole_beat"]
    before, chance = chances[(frame - 2) % EVIDENCE_KEPT], chances[(frame - 1) % EVIDENCE_KEPT]
    after = chances[frame % EVIDENCE_KEPT]
    if chance < max(SURE_QRS, before, after):
        return
    middle = int((frame - WHOLE_BEAT_LAG - 0.5 + (after - before) / (before + chance + after)) * FRAME)
    if middle - peaks[LAST_BEAT]["mark"] < ALONE or (
        state["waiting"] and peaks[UNDECIDED]["mark"] - middle < ALONE
    ):
        return
    peak = peaks[SPARE]
    peak["at"], peak["chance"] = middle + QRS_SEARCH // 2, chance
    peak["height"] = leads[0]["envelope"][peak["at"] % MEMORY] / leads[0]["level"]
    measure_peak(peak, leads)
    if _is_large_enough(peak, state) and middle > 0:
        _accept(peaks, SPARE, state, leads, now, found)
    peak["height"] = 0.0


@sample_helper
def _show_stages(leads: Records, state: State, envelope: float, out: Floats) -> None:
    band = weights = 0.0
    for index in range(len(leads)):
        band += leads[index]["share"] * leads[index]["band"]
        weights += leads[index]["share"]
    out[BANDPASSED], out[INTEGRATED], out[THRESHOLD_NOW] = band / weights, envelope, _threshold(state)


@lean_kernel
def _scan(
    samples: Floats, first: int, evidence: Records, sos: Floats, leads: Records, peaks: Records,
    states: Records, stages: Floats, found: Records,
) -> int:  # fmt: skip
    state = states[0]
    state["found"], unshown = 0, len(samples) - len(stages)
    for row in range(len(samples)):
        now = first + row
        squares = weights = 0.0
        for index in range(len(leads)):
            lead = leads[index]
            height = follow(lead, sos, samples[row, index], now, SECOND_LEAD_WEIGHT if index else 1.0)
            squares += lead["share"] * height**2
            weights += lead["share"]
        envelope = np.sqrt(squares / weights)  # a ventricular beat may show on the lesser lead alone
        if row >= unshown:
            _show_stages(leads, state, envelope, stages[row - unshown])
        if (now + 1) % FRAME == 0:
            frame = evidence[now // FRAME - first // FRAME]
            slot = now // FRAME % EVIDENCE_KEPT
            state["qrs"][slot], state["whole_beat"][slot] = frame["qrs"], frame["whole_beat"]
            state["beating"] = frame["beating"]
            state["racing"] = state["racing"] + 1 if frame["qrs"] > UNDECIDED_QRS else 0
            _end_frame(peaks, state, leads, now, frame["weights"])
            _take_unseen_beat(peaks, state, leads, now, found)
        _track_peak(peaks, state, leads, envelope, now)
        _decide(peaks, state, leads, now, found)
    return int(state["found"])


class Detector:
    def __init__(self, n_leads: int) -> None:
        self._leads, self._peaks, self._state = new_leads(n_leads), np.zeros(PEAKS, PEAK), np.zeros(1, STATE)
        self._peaks["at"] = self._peaks["mark"] = -PAST_T_WAVE
        self._state["rr"], self._state["qrs"], self._state["whole_beat"] = FS, UNDECIDED_QRS, UNDECIDED_QRS
        self._stages, self._found = RingBuffer(STAGE_SAMPLES, STAGES), np.empty(0, DETECTION)

    def push(self, samples: Floats, evidence: Records | None = None) -> list[Detection]:
        """Each QRS that became known in these finite (n, leads) samples."""
        if evidence is None:
            evidence = np.full(len(samples) // FRAME + 1, NO_EVIDENCE)
        stages = np.empty((min(len(samples), STAGE_SAMPLES), STAGES))
        most = 2 * len(samples) // REFRACTORY + PEAKS  # a spare may come beside each peak
        if len(found := self._found) < most:
            found = self._found = np.empty(most, DETECTION)
        state = band_sos(), self._leads, self._peaks, self._state
        count = _scan(samples, self._stages.end, evidence, *state, stages, found)
        self._stages.end += len(samples) - len(stages)  # those would be overwritten at once
        self._stages.write(stages)
        return (
            list(starmap(Detection, _DETECTION_BYTES.iter_unpack(found[:count].tobytes()))) if count else []
        )

    def stages(self, duration_s: float, delay: int) -> Stages:
        start = max(self._stages.start, self._stages.end - round(duration_s * FS))
        return Stages((start - delay) / FS, *self._stages.read(start, self._stages.end).T.copy())


def find_beats(signal_mv: Floats, fs: float) -> Floats:
    """The times in seconds of the R peaks in a whole signal of shape (n,) or (n, leads), with no evidence."""
    samples = np.asarray(signal_mv, dtype=float).reshape(len(signal_mv), -1)[:, :2]
    resampler, leads = Resampler(fs), samples.shape[1]
    flushed = np.concatenate(
        [resampler.push(drop_impossible(samples)), np.full(((WHOLE_BEAT_LAG + 1) * FRAME, leads), np.nan)]
    )
    found = Detector(leads).push(FrontEnd(leads).push(flushed).clean)
    times = (np.array([beat.r_peak for beat in found]) - resampler.delay - FrontEnd.delay) / FS
    return times[times < len(samples) / fs]
