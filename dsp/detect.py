"""Online Pan-Tompkins QRS detection: which peaks of the envelope (`dsp.envelope`) are beats.

A peak counts once nothing higher has followed within the refractory time. By the classic rules it is a QRS if

- it passes a threshold between the recent noise peaks and the recent beats,
- it is not a low or round peak soon after a beat, which is a T wave, and
- it is tall or sharp enough to be no P wave.

When a beat is overdue, the best peak passed over is taken at a lower threshold. Only that one peak is
remembered, so search-back costs nothing. The mark goes on the largest deflection of the cleaner lead.

The engine also hands in `Advice` from a network that knows the waves by their shape. Where that is sure,
either way, it overrules the classic rules, but for two limits. A wave too small for its lead is never a beat.
And a large wave that is like the last beat, or alone on a quiet line, is never dropped on advice alone, since
the network cannot know every shape of QRS.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dsp.base import FRAME, FS, Floats
from dsp.compiled import lean_helper, lean_kernel, sample_helper
from dsp.conditioner import drop_impossible
from dsp.envelope import (
    LEVELS,
    MEMORY,
    MIN_LEVEL,
    SECOND_LEAD_WEIGHT,
    band_sos,
    follow,
    learn_level,
    new_leads,
)
from dsp.front_end import FrontEnd
from dsp.resample import Resampler
from dsp.ring import RingBuffer

# Times are in samples.
REFRACTORY = 62  # 172 ms, under the 200 ms cycle of 300/min
THRESHOLD = 0.3  # of the way from the noise peaks to the beats
NOISE_PACE = 0.15  # a peak
MAX_NOISE = 0.5  # of a usual beat
RR_PACE = 0.2  # a beat
SIZE_PACE = 0.15
MAX_RR = 2 * FS

T_WAVE = 130  # 360 ms
LOW_T = 0.55  # of its QRS
MAX_QRS_HEIGHT = 1.5  # of a usual beat: a huge one must not hide the next
TALL_T = 100  # 280 ms: a round peak this soon after a sharp one is its T wave, however tall
ROUND = 0.3  # of that one's sharpness

MIN_QRS_MV = 0.165  # peak to peak; above the 0.15 mV that must not count
SMALL_QRS, LEAST_QRS_MV = 0.6, 0.07  # of its usual size will do, in a lead whose beats were always small
MAX_P_MV = 0.26  # a wave this low is a P wave, unless it is sharp
SHARP_MV = 0.063
APEX = 6  # each side of a peak, over which its sharpness is taken

OVERDUE = 1.55  # RR intervals
MAX_WAIT = 520  # 1.45 s: search-back comes before a pause can alarm
PAST_T_WAVE = 150  # or this share of the usual interval:
PAST_T_WAVE_SHARE = 0.7
SEARCH_THRESHOLD = 0.5  # of the threshold; half that again at MAX_WAIT
OPENING_DECAY = 0.7  # a frame: a level learned from an opening artefact must not last
MIN_OPENING_LEVEL = 0.02

QRS_SEARCH = 54  # 150 ms before the envelope's peak
QRS_LAG = 3  # the envelope peaks at least this long after the wave
BASELINE_BEFORE, BASELINE_AFTER = 132, 36
MIN_SAY = 0.1  # of the cleaner lead's weight: a noisier lead cannot vouch for a QRS
MARK_FALLOFF = 4  # a lead that shows a beat at half its usual height has a sixteenth of its claim
FIRST_LEAD_MARKS = 8.0  # times its weight, so that marks stay on one lead

ADVICE_LAG = 2  # frames
ADVICE_KEPT = 32  # frames
# Chances of a QRS. Between the first two, the classic rules decide.
SURELY_QRS = 0.7
SURELY_NOT = 0.05
UNADVISED = 0.5
PLAIN_MV = 0.42  # such a large wave
PLAIN_CLARITY = 10.0  # times the lead's floor
SPIKY = 1.25  # sharpness over size: what remains of a pacer spike
PAST_ANY_T_WAVE = 165  # 460 ms
ALIKE = 0.15  # in height and sharpness: no T wave is so like its QRS
MIN_ADVISED_HEIGHT = 0.03  # of a usual beat
STAGE_SAMPLES = 10 * FS

PEAK = np.dtype(
    [
        ("at", "i8"),
        ("height", "f8"),  # 0: there is none
        ("mark", "i8"),
        ("sharpness_mv", "f8"),
        ("sized", "?"),  # it is large enough for a QRS in some lead
        ("no_p_wave", "?"),
        ("large", "?"),
        ("plain", "?"),  # large, and on a quiet line
        ("chance", "f8"),
    ]
)
PEAKS = 4  # are remembered:
RISING, UNDECIDED, SPARE, LAST_BEAT = range(PEAKS)
STATE = np.dtype(
    [
        ("previous", "f8"),
        ("noise", "f8"),
        ("rr", "f8"),
        ("beats", "i8"),
        ("found", "i8"),
        ("chances", "f8", ADVICE_KEPT),
    ]
)


class Detection(NamedTuple):
    """Samples count from the start of the stream."""

    r_peak: int
    known_at: int
    height: float  # of the envelope, as a share of the usual beat's
    noise_height: float
    first_weight: float  # the first lead's share
    first_say: float
    last_say: float
    chance: float  # that it is a QRS, by the advice
    first_usual_mv: float  # the size of the lead's beats
    last_usual_mv: float


DETECTION = np.dtype([(name, kind) for name, kind in Detection.__annotations__.items()])


class Advice(NamedTuple):
    """For each frame of a block."""

    qrs: Floats  # the chance of a QRS in the frame ADVICE_LAG earlier
    say: Floats  # (frames, leads), from 0 to 1


@dataclass(frozen=True)
class Stages:
    """The detector's inner signals at 360 Hz, from stream time `t0`."""

    t0: float
    bandpassed: Floats
    integrated: Floats
    threshold: Floats


@lean_helper
def _largest_deflection(trace: Floats, peak_at: int) -> tuple[int, float]:
    """Where the wave under the envelope's peak is furthest from the baseline, and its size peak to peak."""
    baseline = 0.0
    for at in range(peak_at - BASELINE_BEFORE, peak_at + BASELINE_AFTER):
        baseline += trace[at % MEMORY]
    baseline /= BASELINE_BEFORE + BASELINE_AFTER
    low = high = trace[peak_at % MEMORY]
    furthest, where = -1.0, peak_at
    for at in range(peak_at - QRS_SEARCH, peak_at):
        value = trace[at % MEMORY]
        low, high = min(low, value), max(high, value)
        if abs(value - baseline) > furthest and at < peak_at - QRS_LAG:
            furthest, where = abs(value - baseline), at
    return where, high - low


@lean_helper
def _measure(peak: Any, leads: Any) -> None:
    """Places the mark, and notes what the leads that are clean enough show there."""
    best_weight = max(leads[0]["weight"], leads[-1]["weight"])
    preferred = -1.0
    peak["sharpness_mv"] = 0.0
    peak["sized"] = peak["no_p_wave"] = peak["large"] = peak["plain"] = False
    for index in range(len(leads)):
        lead = leads[index]
        trace = lead["trace"]
        where, size_mv = _largest_deflection(trace, peak["at"])
        lead["size_mv"], height = size_mv, lead["envelope"][peak["at"] % MEMORY]
        if lead["weight"] >= MIN_SAY * best_weight:
            sides = trace[(where - APEX) % MEMORY] + trace[(where + APEX) % MEMORY]
            sharpness_mv = abs(2 * trace[where % MEMORY] - sides)
            peak["sharpness_mv"] += sharpness_mv
            peak["sized"] |= size_mv >= min(MIN_QRS_MV, max(LEAST_QRS_MV, SMALL_QRS * lead["usual_size_mv"]))
            if size_mv >= MIN_QRS_MV:
                peak["no_p_wave"] |= height >= MIN_LEVEL and (size_mv >= MAX_P_MV or sharpness_mv >= SHARP_MV)
                large = size_mv >= PLAIN_MV and sharpness_mv < SPIKY * size_mv and lead["say"] >= 1
                peak["large"] |= large
                peak["plain"] |= large and height >= PLAIN_CLARITY * lead["floor"]
        preference = lead["weight"] * (FIRST_LEAD_MARKS if index == 0 else 1.0)
        preference *= min(1.0, height / lead["level"]) ** MARK_FALLOFF
        if preference > preferred:
            preferred, peak["mark"] = preference, max(where, 0)


@lean_helper
def _frame_before(mark: int) -> int:
    """The last frame whose middle is not after the mark."""
    return (mark - FRAME // 2) // FRAME


@lean_helper
def _advised_at(mark: int) -> int:
    """When the advice on the frames each side of the mark is in."""
    frame_after = _frame_before(mark) + 1
    return (frame_after + ADVICE_LAG + 1) * FRAME


@lean_helper
def _advised_chance(state: Any, mark: int) -> float:
    frame, chances = _frame_before(mark) + ADVICE_LAG, state["chances"]
    onward = (mark - FRAME // 2) % FRAME / FRAME
    return float((1 - onward) * chances[frame % ADVICE_KEPT] + onward * chances[(frame + 1) % ADVICE_KEPT])


@sample_helper
def _threshold(state: Any) -> float:
    return float(state["noise"] + THRESHOLD * (1.0 - state["noise"]))


@lean_helper
def _advised_against(peak: Any, last: Any) -> bool:
    same_height = abs(peak["height"] - last["height"]) < ALIKE * last["height"]
    alike = same_height and abs(peak["sharpness_mv"] - last["sharpness_mv"]) < ALIKE * last["sharpness_mv"]
    immune = (peak["large"] and alike) or (peak["plain"] and peak["mark"] - last["mark"] >= PAST_ANY_T_WAVE)
    return bool(peak["chance"] < SURELY_NOT and not immune)


@lean_helper
def _may_be_qrs(peak: Any, last: Any) -> bool:
    """By its shape, whatever its height."""
    soon = peak["mark"] - last["mark"] < TALL_T
    tall_t = soon and peak["sharpness_mv"] < ROUND * last["sharpness_mv"]
    return bool(peak["no_p_wave"] and not tall_t and not _advised_against(peak, last))


@lean_helper
def _is_qrs(peak: Any, last: Any, state: Any) -> bool:
    if peak["chance"] >= SURELY_QRS and peak["mark"] - last["mark"] >= REFRACTORY:
        return bool(peak["sized"] and peak["height"] >= MIN_ADVISED_HEIGHT)
    low_t = peak["at"] - last["at"] < T_WAVE and peak["height"] < LOW_T * min(last["height"], MAX_QRS_HEIGHT)
    return bool(peak["height"] > _threshold(state) and not low_t and _may_be_qrs(peak, last))


@lean_helper
def _pass_over(peaks: Any, state: Any) -> None:
    peak, last = peaks[UNDECIDED], peaks[LAST_BEAT]
    state["noise"] += NOISE_PACE * (min(peak["height"], MAX_NOISE) - state["noise"])
    past_t_wave = peak["at"] - last["at"] >= min(PAST_T_WAVE, PAST_T_WAVE_SHARE * state["rr"])
    if past_t_wave and peak["height"] > peaks[SPARE]["height"] and _may_be_qrs(peak, last):
        peaks[SPARE] = peak


@lean_helper
def _search_back(peaks: Any, state: Any, now: int) -> bool:
    """Whether the spare peak is the beat that is overdue."""
    spare, waited = peaks[SPARE], now - peaks[LAST_BEAT]["at"]
    overdue = waited > min(OVERDUE * state["rr"] + REFRACTORY, MAX_WAIT)
    if not overdue or spare["height"] <= max(peaks[RISING]["height"], peaks[UNDECIDED]["height"]):
        return False
    if now - spare["at"] <= MAX_WAIT:
        if spare["height"] > _threshold(state) * SEARCH_THRESHOLD ** (1 if waited < MAX_WAIT else 2):
            return True
        if now - spare["at"] <= FS:
            return False
    spare["height"] = 0.0
    return False


@lean_helper
def _accept(peaks: Any, which: int, state: Any, leads: Any, now: int, found: Any) -> None:
    peak, out = peaks[which], found[state["found"]]
    out["r_peak"], out["known_at"], out["chance"] = peak["mark"], now + 1, peak["chance"]
    out["height"], out["noise_height"] = peak["height"], state["noise"]
    weights = leads[0]["weight"] + (leads[1]["weight"] if len(leads) > 1 else 0.0)
    out["first_weight"] = leads[0]["weight"] / weights
    out["first_say"], out["last_say"] = leads[0]["say"], leads[-1]["say"]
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
        leads[index]["usual_size_mv"] += SIZE_PACE * (leads[index]["size_mv"] - leads[index]["usual_size_mv"])
    peaks[LAST_BEAT] = peak
    peaks[SPARE]["height"] = 0.0


@lean_helper
def _end_frame(peaks: Any, state: Any, leads: Any, now: int, chance: float, says: Floats) -> None:
    state["chances"][now // FRAME % ADVICE_KEPT] = chance
    unsettled = state["beats"] < LEVELS and now - peaks[LAST_BEAT]["at"] > MAX_WAIT
    for index in range(len(leads)):
        lead = leads[index]
        lead["say"] = says[index]
        if unsettled:
            lead["level"] = max(MIN_OPENING_LEVEL, OPENING_DECAY * lead["level"])


@sample_helper
def _track_peak(peaks: Any, state: Any, leads: Any, envelope: float, now: int) -> None:
    rising = peaks[RISING]
    if envelope > rising["height"] and envelope > state["previous"]:
        rising["height"], rising["at"] = envelope, now
    state["previous"] = envelope
    if rising["height"] > 0 and now - rising["at"] >= REFRACTORY:
        _measure(rising, leads)
        peaks[UNDECIDED] = rising
        rising["height"] = 0.0


@sample_helper
def _decide(peaks: Any, state: Any, leads: Any, now: int, found: Any) -> None:
    peak = peaks[UNDECIDED]
    if peak["height"] > 0 and now + 1 >= _advised_at(peak["mark"]):
        peak["chance"] = _advised_chance(state, peak["mark"])
        if _is_qrs(peak, peaks[LAST_BEAT], state):
            _accept(peaks, UNDECIDED, state, leads, now, found)
        else:
            _pass_over(peaks, state)
        peak["height"] = 0.0
    if peaks[SPARE]["height"] > 0 and _search_back(peaks, state, now):
        _accept(peaks, SPARE, state, leads, now, found)


@lean_kernel
def _scan(
    samples: Floats, first: int, chances: Floats, says: Floats, sos: Floats, leads: Any, peaks: Any,
    states: Any, stages: Floats, found: Any,
) -> int:  # fmt: skip
    state = states[0]
    state["found"] = 0
    for row in range(len(samples)):
        now = first + row
        squares = weights = band = 0.0
        for index in range(len(leads)):
            lead = leads[index]
            height = follow(lead, sos, samples[row, index], now, SECOND_LEAD_WEIGHT if index else 1.0)
            squares += lead["weight"] * height**2
            band += lead["weight"] * lead["band"]
            weights += lead["weight"]
        envelope = np.sqrt(squares / weights)  # a ventricular beat may show on the lesser lead alone
        stages[row, 0], stages[row, 1], stages[row, 2] = band / weights, envelope, _threshold(state)
        if (now + 1) % FRAME == 0:
            frame = now // FRAME - first // FRAME
            _end_frame(peaks, state, leads, now, chances[frame], says[frame])
        _track_peak(peaks, state, leads, envelope, now)
        _decide(peaks, state, leads, now, found)
    return int(state["found"])


class Detector:
    def __init__(self, n_leads: int) -> None:
        self._leads, self._peaks, self._state = new_leads(n_leads), np.zeros(PEAKS, PEAK), np.zeros(1, STATE)
        self._peaks["at"] = self._peaks["mark"] = -PAST_ANY_T_WAVE
        self._state["rr"], self._state["chances"] = FS, UNADVISED
        self._stages = RingBuffer(STAGE_SAMPLES, 3)

    def push(self, samples: Floats, advice: Advice | None = None) -> list[Detection]:
        """Each QRS that became known in these finite (n, leads) samples."""
        if advice is None:
            frames = len(samples) // FRAME + 1
            advice = Advice(np.full(frames, UNADVISED), np.ones((frames, len(self._leads))))
        stages, found = np.empty((len(samples), 3)), np.empty(2 * len(samples) // REFRACTORY + 2, DETECTION)
        state = band_sos(), self._leads, self._peaks, self._state
        count = _scan(samples, self._stages.end, *advice, *state, stages, found)
        self._stages.write(stages)
        return [Detection(*row) for row in found[:count].tolist()] if count else []

    def stages(self, duration_s: float, delay: int) -> Stages:
        start = max(self._stages.start, self._stages.end - round(duration_s * FS))
        return Stages((start - delay) / FS, *self._stages.read(start, self._stages.end).T.copy())


def find_beats(signal_mv: Floats, fs: float) -> Floats:
    """The times in seconds of the R peaks in a whole signal of shape (n,) or (n, leads), with no advice."""
    samples = np.asarray(signal_mv, dtype=float).reshape(len(signal_mv), -1)[:, :2]
    resampler, leads = Resampler(fs), samples.shape[1]
    flushed = np.concatenate([resampler.push(drop_impossible(samples)), np.full((FRAME, leads), np.nan)])
    found = Detector(leads).push(FrontEnd(leads).push(flushed).clean)
    return (np.array([beat.r_peak for beat in found]) - resampler.delay - FrontEnd.delay) / FS
