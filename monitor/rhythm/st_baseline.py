"""One lead's ST baseline: an averaged beat of the patient's, kept for each QRS that the lead has shown.

- A QRS that changes abruptly means other conduction, another posture or another lead, and all of them move
  ST without ischemia. So it gets a baseline of its own, or returns to the one that it had.
- Ischemia changes the QRS too, but gradually, or after the ST segment has begun to move.
- A baseline is the beat first measured. It then follows slow drift, but only so far.
- One taken during a high alarm is provisional: it shows a change meanwhile, and is not kept as normal.
"""

from collections import deque
from dataclasses import dataclass, field

from dsp.base import Floats
from dsp.st_change import Change, blend_into, change_from
from dsp.st_level import StPoints

# Counts are of measurements, which come 5 s apart.
ABRUPT_WITHIN = 4  # it takes so many for an average to be all new beats
SETTLING = 2  # skipped, while the average and the filter hold what came before
FIRST = 3  # averaged into a new baseline
DRIFT = 0.008  # of the difference, each time: about 10 minutes to follow
YOUNG = 60  # five minutes, in which it may prove to have been learned in an episode
WOBBLE_RATE = 0.04  # likewise: about 2 minutes
MAX_WOBBLE_MV = 0.045  # so that the start of an episode does not raise its own limit far
KEPT = 4  # baselines
# Shares of the QRS's size.
OTHER_QRS = 0.15  # an abrupt change of so much is another QRS
QUITE_OTHER_QRS = 0.5  # even in an episode
GROSS_SHIFT = 0.25  # so large a step of ST is an episode from its first moment


@dataclass(eq=False)
class _Baseline:
    beat: Floats
    lately: deque[Floats] = field(default_factory=lambda: deque(maxlen=ABRUPT_WITHIN))
    learned: int = 0  # measurements
    age: int = 0  # measurements, learned or not
    drifted_mv: float = 0.0
    provisional: bool = False
    recovered: bool = False

    @property
    def is_learned(self) -> bool:
        return self.learned >= SETTLING + FIRST


class StBaseline:
    def __init__(self) -> None:
        self._baselines: deque[_Baseline] = deque(maxlen=KEPT)  # the one in use is the last
        self.wobble_mv = 0.0  # how far ST usually strays from the baseline, outside episodes

    @property
    def is_young(self) -> bool:
        return self._baselines[-1].age <= YOUNG or self.is_provisional

    @property
    def is_provisional(self) -> bool:
        return bool(self._baselines) and self._baselines[-1].provisional

    @property
    def has_recovered(self) -> bool:
        return self._baselines[-1].recovered

    def drop_provisional(self) -> None:
        if self.is_provisional:
            self._baselines.pop()

    def shift(self, beat: Floats, points: StPoints, in_episode: bool) -> Change | None:
        """The beat against its baseline. None while that is being learned."""
        current = self._baselines[-1] if self._baselines else None
        if current and (change := change_from(current.beat, beat, points)).qrs < OTHER_QRS:
            baseline = current
        else:
            baseline = self._baseline_for(beat, points, in_episode)
            change = change_from(baseline.beat, beat, points)
        if baseline is not current:
            # A passing shape must not push out one that was learned.
            others = [other for other in self._baselines if other.is_learned and other is not baseline]
            self._baselines = deque([*others, baseline], maxlen=KEPT)
        baseline.lately.append(beat)
        baseline.age += 1
        return change if baseline.is_learned else None

    def learn(self, beat: Floats, points: StPoints, provisional: bool) -> None:
        """Takes a beat for which `shift` gave None into the baseline."""
        baseline = self._baselines[-1]
        baseline.provisional |= provisional
        baseline.learned += 1
        if (averaged := baseline.learned - SETTLING) > 1:
            blend_into(baseline.beat, beat, change_from(baseline.beat, beat, points).lag, 1 / averaged)
        else:
            baseline.beat = beat.copy()

    def follow(self, beat: Floats, change: Change, max_drift_mv: float) -> None:
        """Drifts towards the beat. Once it may drift no further, the shift is no wobble either."""
        baseline = self._baselines[-1]
        drifted_mv, strayed_mv = baseline.drifted_mv + DRIFT * change.st_mv, 0.0
        if abs(drifted_mv) <= max(max_drift_mv, abs(baseline.drifted_mv)):
            baseline.drifted_mv, strayed_mv = drifted_mv, min(abs(change.st_mv), MAX_WOBBLE_MV)
            blend_into(baseline.beat, beat, change.lag, DRIFT)
        self.wobble_mv += WOBBLE_RATE * (strayed_mv - self.wobble_mv)

    def recover(self, beat: Floats) -> None:
        """The baseline was learned in an episode, and this beat is nearer to normal."""
        baseline = self._baselines[-1]
        baseline.beat, baseline.recovered = beat.copy(), True

    def _baseline_for(self, beat: Floats, points: StPoints, in_episode: bool) -> _Baseline:
        if not self._baselines:
            return _Baseline(beat.copy())
        *others, current = self._baselines
        step = change_from(current.lately[0], beat, points)
        if step.qrs < OTHER_QRS and not others:
            return current
        misfits = {other: change_from(other.beat, beat, points).qrs for other in self._baselines}
        nearest = min(misfits, key=misfits.__getitem__)
        if misfits[nearest] < OTHER_QRS:
            return nearest
        in_episode = in_episode or abs(step.st_mv) >= GROSS_SHIFT * step.height_mv
        least_change = QUITE_OTHER_QRS if in_episode else OTHER_QRS
        return current if step.qrs < least_change else _Baseline(beat.copy())
