"""Online Pan-Tompkins QRS detection on one or two leads.

Each lead is freed of pacer spikes, band-passed, differentiated, squared and integrated. Its envelope is
scaled by the height of its recent beats, and the leads' root mean square is weighted by how far those beats
stand above the lead's floor. A peak of that mean is a QRS if

- nothing higher follows within the refractory time,
- it passes a threshold between the recent noise peaks and the recent beats,
- it is not a low or round peak soon after a beat, which is a T wave, and
- it is tall or sharp enough to be no P wave, and more than the remains of a pacer spike.

When a beat is overdue, the best peak passed over is taken at a lower threshold. Only that one peak is
remembered, so search-back costs nothing. The mark goes on the largest deflection of the cleaner lead.

Departures from the 1985 paper: two leads, an amplitude envelope, medians for the beat level, a wider band.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.base import FS, Floats
from dsp.compiled import helper, kernel
from dsp.conditioner import Conditioner
from dsp.ring import RingBuffer

BAND_HZ = (3.5, 20.0)  # reaches below the paper's 5 Hz, for wide ventricular beats
INTEGRATION = 36  # 100 ms, about one QRS
REFRACTORY = 62  # 172 ms, under the 200 ms cycle of 300/min
T_WAVE = 130  # 360 ms
THRESHOLD = 0.3  # of the way from the noise peaks to the beats
OVERDUE = 1.55  # RR intervals
MAX_WAIT = 520  # 1.45 s: search-back comes before a pause can alarm
MIN_QRS_MV = 0.19  # above the 0.15 mV that must not count
APEX = 6  # samples each side of a peak, over which its sharpness is taken
MAX_P_MV, MIN_APEX_MV = 0.26, 0.063  # a wave this low and this round is a P wave
TALL_T, BLUNT = 100, 0.3  # a round peak within 280 ms of a sharp one is its T wave, however tall
MIN_SLOPE = 0.0035  # mV a sample, as an envelope: a P wave is flatter
SPIKE, MIN_SPIKE_MV = 0.22, 0.2  # what the median took out, against what it left: a pacer spike
RINGING, CAPTURE = 11, 54  # samples from a spike: 30 ms of its own; 150 ms for a QRS to answer it
RIPPLE = 0.25  # of a spike: how large its ringing may be
MIN_SAY = 0.1  # of the cleaner lead's weight: a noisier lead cannot vouch for a QRS
DEAD, CLEAR = 2 * FS, 5.0  # a lead still for this long yields to one whose beats top its floor so far
MEMORY = 2048  # samples; longer than any look back
LEVELS = 7  # beats in the median, so three artefacts do not move it
STAGE_SAMPLES = 10 * FS

# Slots of the state vector, and of each lead's.
PEAK, PEAK_AT, LAST_AT, LAST_HEIGHT, RR, NOISE, SPARE, SPARE_AT, COUNT, PREVIOUS = range(10)
LAST_MARK, LAST_SHARPNESS = 10, 11
LEVEL, FLOOR, ENERGY, BAND, WEIGHT, STILL = range(6)
# Columns of a detection. Samples count from the start of the stream.
R_PEAK, KNOWN_AT, HEIGHT, NOISE_HEIGHT, FIRST_WEIGHT = range(5)


@dataclass(frozen=True)
class Stages:
    """The detector's inner signals at 360 Hz, from stream time `t0`."""

    t0: float
    bandpassed: Floats
    integrated: Floats
    threshold: Floats


@helper
def _median(values: Floats, scratch: Floats) -> float:
    for i in range(len(values)):
        j = i
        while j and scratch[j - 1] > values[i]:
            scratch[j] = scratch[j - 1]
            j -= 1
        scratch[j] = values[i]
    return scratch[len(values) // 2]


@helper
def _locate(trace: Floats, envelope: Floats, spikes: Floats, leads: Floats, at: int) -> tuple[int, float]:
    """The R peak under the envelope's peak at `at`, or -1 if no lead shows a QRS there; and its sharpness."""
    best, mark, is_qrs, sharpness = -1.0, 0, False, 0.0
    for lead in range(len(leads)):
        base = 0.0
        for i in range(at - 132, at + 36):
            base += trace[lead, i % MEMORY] / 168
        low, high, size, where = 1e9, -1e9, -1.0, at
        for i in range(at - 54, at + 1):
            value = trace[lead, i % MEMORY]
            low, high = min(low, value), max(high, value)
            if abs(value - base) > size and i < at - 4:
                size, where = abs(value - base), i
        spike, spike_at = 0.0, at
        for i in range(at - 54, at + 1):
            if spikes[lead, i % MEMORY] > spike:
                spike, spike_at = spikes[lead, i % MEMORY], i
        paced, ripple_mv = spike > SPIKE * (high - low) and spike > MIN_SPIKE_MV, 0.0
        if paced:  # a spike rings through the filters: judge what lies beside it
            low, high, ripple_mv = 1e9, -1e9, RIPPLE * (high - low)
            for i in range(min(at - 40, spike_at - RINGING), spike_at + CAPTURE):
                if abs(i - spike_at) >= RINGING:
                    low, high = min(low, trace[lead, i % MEMORY]), max(high, trace[lead, i % MEMORY])
        heeded = leads[lead, WEIGHT] >= MIN_SAY * max(leads[0, WEIGHT], leads[-1, WEIGHT])
        sides = trace[lead, (where - APEX) % MEMORY] + trace[lead, (where + APEX) % MEMORY]
        apex = abs(2 * trace[lead, where % MEMORY] - sides)
        sharpness += apex if heeded else 0.0
        least_mv = MIN_QRS_MV if apex >= MIN_APEX_MV and not paced else max(MAX_P_MV, ripple_mv)
        if heeded and high - low >= least_mv and envelope[lead, at % MEMORY] >= MIN_SLOPE:
            is_qrs = True
        preference = leads[lead, WEIGHT] * (8.0 if lead == 0 else 1.0)  # keeps marks on one lead
        if preference > best:
            best, mark = preference, where
    return max(mark - 2, 0) if is_qrs else -1, sharpness  # the spike filter delays by two samples


@kernel
def _scan(
    samples: Floats, first: int, sos: Floats, state: Floats, leads: Floats, memory: Floats, small: Floats,
    stages: Floats, found: Floats,
) -> int:  # fmt: skip
    trace, squares, envelope, spikes = memory[0], memory[1], memory[2], memory[3]
    recent, delays, heights, scratch = small[0], small[1], small[2], small[3, 0]
    n_leads, count = len(leads), 0
    for row in range(len(samples)):
        now = first + row
        slot = now % MEMORY
        total = weights = band = 0.0
        for lead in range(n_leads):
            recent[lead, now % 5] = samples[row, lead]
            value = _median(recent[lead, :5], scratch)
            trace[lead, slot], spikes[lead, slot] = value, abs(recent[lead, (now + 3) % 5] - value)
            for k in range(len(sos)):
                out = sos[k, 0] * value + delays[lead, 2 * k]
                delays[lead, 2 * k] = sos[k, 1] * value - sos[k, 4] * out + delays[lead, 2 * k + 1]
                delays[lead, 2 * k + 1] = sos[k, 2] * value - sos[k, 5] * out
                value = out
            square = (value - leads[lead, BAND]) ** 2 + (0.12 * value) ** 2
            leads[lead, BAND] = value
            squares[lead, slot] = square
            energy = max(0.0, leads[lead, ENERGY] + square - squares[lead, (now - INTEGRATION) % MEMORY])
            leads[lead, ENERGY] = energy
            height = np.sqrt(energy / INTEGRATION)
            envelope[lead, slot] = height
            # Steps of a fixed ratio settle on the envelope's lower quantile, whatever its scale.
            floor = max(2e-4, leads[lead, FLOOR] * (1.005 if height > leads[lead, FLOOR] else 0.993))
            leads[lead, FLOOR] = floor
            level = leads[lead, LEVEL]
            weight = (level / (floor + 0.04 * level + 5e-4)) ** 2 * (1.0 if lead == 0 else 0.6)
            leads[lead, STILL] = 0.0 if height >= MIN_SLOPE else leads[lead, STILL] + 1
            other = leads[n_leads - 1 - lead]
            outlived = (
                leads[lead, STILL] > DEAD and other[STILL] < DEAD and other[LEVEL] > CLEAR * other[FLOOR]
            )
            if outlived or (floor <= 2e-4 and height < 2e-5):
                weight *= 1e-3  # a dead lead is quiet, not clean
            leads[lead, WEIGHT] = weight
            total += weight * (height / level) ** 2
            weights += weight
            band += weight * value
        total = np.sqrt(total / weights)  # a ventricular beat may show on the lesser lead alone
        threshold = state[NOISE] + THRESHOLD * (1.0 - state[NOISE])
        stages[row, 0], stages[row, 1], stages[row, 2] = band / weights, total, threshold

        if total > state[PEAK] and total > state[PREVIOUS]:
            state[PEAK], state[PEAK_AT] = total, now
        state[PREVIOUS] = total
        at, peak, searched = -1, 0.0, False
        if state[PEAK] > 0 and now - state[PEAK_AT] >= REFRACTORY:
            since = state[PEAK_AT] - state[LAST_AT]
            t_wave = since < T_WAVE and state[PEAK] < 0.55 * min(state[LAST_HEIGHT], 1.5)
            if state[PEAK] > threshold and not t_wave:
                at, peak = int(state[PEAK_AT]), state[PEAK]
            else:
                state[NOISE] += 0.15 * (min(state[PEAK], 0.5) - state[NOISE])
                if since >= min(T_WAVE + 20, 0.7 * state[RR]) and state[PEAK] > state[SPARE]:
                    state[SPARE], state[SPARE_AT] = state[PEAK], state[PEAK_AT]
            state[PEAK] = 0.0
        waited = now - state[LAST_AT]
        overdue = waited > min(OVERDUE * state[RR] + REFRACTORY, MAX_WAIT)
        if at < 0 and overdue and state[SPARE] > 0 and state[PEAK] < state[SPARE]:
            if state[SPARE] > (0.5 if waited < MAX_WAIT else 0.25) * threshold:
                at, peak, searched = int(state[SPARE_AT]), state[SPARE], True
                state[SPARE] = 0.0
            elif now - state[SPARE_AT] > FS:
                state[SPARE] = 0.0
        if waited > MAX_WAIT and state[COUNT] < LEVELS and now % 36 == 0:
            for lead in range(n_leads):  # a level learned from an opening artefact must not last
                leads[lead, LEVEL] = max(0.02, 0.7 * leads[lead, LEVEL])
        if at < 0 or now - at > MAX_WAIT:
            continue
        mark, sharpness = _locate(trace, envelope, spikes, leads, at)
        tall_t = mark - state[LAST_MARK] < TALL_T and sharpness < BLUNT * state[LAST_SHARPNESS]
        if mark < 0 or tall_t:
            continue
        state[LAST_MARK], state[LAST_SHARPNESS] = mark, sharpness
        found[count, R_PEAK], found[count, KNOWN_AT], found[count, HEIGHT] = mark, now + 1, peak
        found[count, NOISE_HEIGHT], found[count, FIRST_WEIGHT] = state[NOISE], leads[0, WEIGHT] / weights
        count += 1
        known = int(state[COUNT])
        for lead in range(n_leads):
            height = max(envelope[lead, at % MEMORY], MIN_SLOPE)
            heights[lead, known % LEVELS] = height
            if searched:  # the gain may have fallen: follow it at twice the pace
                heights[lead, (known + 1) % LEVELS] = height
            leads[lead, LEVEL] = _median(heights[lead, : min(known + 1, LEVELS)], scratch)
        if known:
            state[RR] += 0.2 * (min(at - state[LAST_AT], 2.0 * FS) - state[RR])
        state[COUNT] += 2 if searched and known else 1
        state[LAST_AT], state[LAST_HEIGHT], state[SPARE] = at, peak, 0.0
    return count


class Detector:
    def __init__(self, n_leads: int) -> None:
        self._sos = signal.butter(2, BAND_HZ, "bandpass", fs=FS, output="sos")
        self._state = np.zeros(12)
        self._state[[LAST_AT, RR]] = -T_WAVE, FS
        self._leads = np.zeros((n_leads, 6))
        self._leads[:, [LEVEL, FLOOR]] = 0.05, 0.003  # a QRS of about 1 mV, until one is seen
        self._memory = np.zeros((4, n_leads, MEMORY))
        self._small = np.zeros((4, n_leads, LEVELS))
        self._stages = RingBuffer(STAGE_SAMPLES, 3)

    def push(self, samples: Floats) -> Floats:
        """One row for each QRS that became known in these finite (n, leads) samples."""
        stages, found = np.empty((len(samples), 3)), np.empty((len(samples) // 30 + 2, 5))
        state = self._sos, self._state, self._leads, self._memory, self._small
        count = _scan(samples, self._stages.end, *state, stages, found)
        self._stages.write(stages)
        return found[:count]

    def stages(self, duration_s: float, delay: int) -> Stages:
        start = max(self._stages.start, self._stages.end - round(duration_s * FS))
        return Stages((start - delay) / FS, *self._stages.read(start, self._stages.end).T.copy())


def find_beats(signal_mv: Floats, fs: float) -> Floats:
    """The times in seconds of the R peaks in a whole signal of shape (n,) or (n, leads)."""
    samples = np.asarray(signal_mv, dtype=float).reshape(len(signal_mv), -1)[:, :2]
    conditioner = Conditioner(fs, samples.shape[1])
    found = Detector(samples.shape[1]).push(np.nan_to_num(conditioner.push(samples)))
    return (found[:, R_PEAK] - conditioner.delay) / FS
