"""The streaming engine: samples in, events out. It knows no clock but the stream's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from dsp.base import FRAME, FS, BedsideError, Floats
from dsp.conditioner import drop_impossible
from dsp.detect import Stages
from dsp.front_end import FrontEnd
from dsp.pacer import Spike
from dsp.quick_resample import weigh_quickly
from dsp.resample import Resampler
from models.beats.beat_features import AFTER, BeatDescriber
from models.beats.labeller import MAX_LABEL_WAIT, JudgedBeat, Labeller
from models.catalog import Models, load_models
from models.interface import AAMI_CLASS, BEAT_AFTER, BEAT_BEFORE, WINDOW, Excerpt
from models.own_models import OwnWindows
from models.stream import MAX_BLOCK, Candidate, Seen, Stream
from models.waveform.segments import Segment
from monitor.alarms.manager import AlarmManager
from monitor.events import Beat, Event, LeadChange, Vitals, Window
from monitor.rhythm.averaged_beat import AveragedBeat
from monitor.rhythm.beat_label import NO_BEAT, decide_label
from monitor.rhythm.watch import Watch
from monitor.rhythm.waves import Waves
from monitor.settings import Limits, Settings
from monitor.spare_leads.selector import LeadSelector
from replay.source import MAX_LEADS

SPARE_S = 1.0  # more than the filters' delay, and than the samples left over from the last block
WINDOW_S = WINDOW / FS


class Engine:
    """Analyses one patient's ECG as it arrives. The first two leads are used.

    >>> engine = Engine(fs=360, leads=["II"])
    >>> [event.name for event in engine.push(np.zeros(6 * 360)) if event.type == "alarm"]
    ['ASYSTOLE']

    With `calibrated=False` the samples only resemble mV, so no ST level is reported. With
    `spare_leads=True`, a further lead takes the place of one that fails, and a `LeadChange` says so.
    """

    def __init__(
        self,
        fs: float,
        leads: Sequence[str],
        *,
        settings: Settings | None = None,
        calibrated: bool = True,
        models: Models | None = None,
        spare_leads: bool = False,
    ) -> None:
        names = leads if spare_leads else leads[:MAX_LEADS]
        if isinstance(leads, str) or not len(leads) or len(set(names)) < len(names):
            raise BedsideError(f"leads is {leads!r}: give a list of distinct names, such as ['II', 'V1']")
        settings = settings or Settings()
        self._fs, self._width, self._leads = fs, len(leads), list(leads[:MAX_LEADS])
        count = len(self._leads)
        self._resampler = Resampler(fs, weigh_quickly)
        self._models = models = models or load_models(
            settings.beat_model, settings.window_model, settings.ischemia_model
        )
        if models.ischemia and models.ischemia.leads_needed > count:
            raise BedsideError(
                f"the {settings.ischemia_model} model needs two leads, and this input has one: use default"
            )
        self._delay = self._resampler.delay + FrontEnd.delay
        after = BEAT_AFTER if models.beat else AFTER
        self._stream = Stream(count, models.waveform, settings.mains, settings.notch_q, after)
        self._describer = BeatDescriber(self._stream.trace, self._leads, models.atrium, models.shapes)
        self._labeller = Labeller(models.beats)
        self._own_labeller = models.own_beats and Labeller(models.own_beats.kind, alone=True)
        self._own_windows = models.own_windows and OwnWindows(models.own_windows, self._stream.trace)
        self._watch = Watch(self._leads, settings, self._delay, models, self._describer.atrium)
        self._waves = Waves(self._watch.episodes, self._leads, settings, models, calibrated)
        self._alarms = AlarmManager(settings.limits)
        one_lead = partial(Stream, 1, models.waveform, settings.mains, settings.notch_q)
        self._selector = LeadSelector(names, self._stream.trace, one_lead) if len(names) > count else None
        self._unread = np.empty((0, len(names)))
        self._held: list[Floats] = []  # chunks that complete no frame
        self._taken = self._frame_due = 0  # samples of the input
        self._step = max(1, int((MAX_BLOCK / FS - SPARE_S) * fs))
        self._events: list[Event] = []  # of the present chunk
        self._finished = False

    @property
    def now_s(self) -> float:
        """The length of the stream so far."""
        return self._taken / self._fs

    def push(self, chunk_mv: ArrayLike) -> list[Event]:
        """Takes samples of shape (n,) or (n, leads), NaN where missing. Returns the events they complete."""
        chunk = self._checked(chunk_mv)
        self._taken += len(chunk)
        if self._taken < self._frame_due:  # most live chunks are shorter than a frame
            self._held += [chunk.copy()] if len(chunk) else []
            return []
        if self._held:
            chunk, self._held = np.concatenate([*self._held, chunk]), []
        self._events = []
        for start in range(0, len(chunk), self._step):
            resampled = self._resampler.push(drop_impossible(chunk[start : start + self._step]))
            samples = np.concatenate([self._unread, resampled])
            whole = len(samples) // FRAME * FRAME
            self._unread = samples[whole:]
            if self._selector:
                for pair in self._selector.in_use(samples[:whole]):
                    self._analyse(pair)
            elif whole:
                self._analyse(samples[:whole])
        self._frame_due = self._resampler.needed_for(self._stream.trace.end + FRAME)
        return self._events

    def finish(self) -> list[Event]:
        """Ends the stream, and labels the beats that were waiting for later samples."""
        if self._finished:
            return []
        end_s = self.now_s
        events = self.push(np.full((round((MAX_LABEL_WAIT / FS + SPARE_S) * self._fs), self._width), np.nan))
        self._taken, self._finished = round(end_s * self._fs), True
        return [replace(event, at=end_s) for event in events if isinstance(event, Beat) and event.t < end_s]

    def acknowledge(self) -> list[Event]:
        return list(self._alarms.acknowledge(round(self.now_s, 3)))

    def relearn(self) -> None:
        """Forgets the patient's beats and ST baseline, as after moving the electrodes."""
        self._describer.forget()
        self._waves.forget()
        self._watch.proof.forget()

    def set_limits(self, limits: Limits) -> None:
        self._watch.limits = self._alarms.limits = limits

    def stages(self, duration_s: float) -> Stages:
        return self._stream.detector.stages(duration_s, self._delay)

    def averaged_beat(self) -> AveragedBeat | None:
        """The beat that the intervals and ST levels were last read from, if there is one."""
        return self._waves.averaged_beat()

    def _checked(self, chunk_mv: ArrayLike) -> Floats:
        if self._finished:
            raise BedsideError("this stream has finished: make a new Engine")
        try:
            chunk = np.asarray(chunk_mv, dtype=float)
        except (TypeError, ValueError) as error:
            raise BedsideError(f"a chunk must hold numbers in mV: {error}") from error
        if chunk.ndim == 1 and (self._width == 1 or not len(chunk)):
            chunk = chunk.reshape(-1, self._width)
        if chunk.ndim != 2 or chunk.shape[1] != self._width:
            raise BedsideError(
                f"a chunk has shape {chunk.shape}: give (samples, {self._width}), a column a lead"
            )
        return chunk if self._selector else chunk[:, :MAX_LEADS]

    def _analyse(self, raw: Floats) -> None:
        """A block goes through the filters as an array. What they saw is then replayed in order of time."""
        seen = self._stream.push(raw)
        self._waves.write(seen.unfiltered)
        if seen.spikes or seen.candidates or seen.segments:
            self._replay(seen)
        self._label_overdue(self._stream.trace.end)

    def _replay(self, seen: Seen) -> None:
        # At one instant: spikes, then beats, then the segment.
        timeline: list[tuple[int, Spike | Candidate | Segment]] = [(s.at + 1, s) for s in seen.spikes]
        timeline += [(candidate.ready, candidate) for candidate in seen.candidates]
        timeline += [(segment.end, segment) for segment in seen.segments]
        timeline.sort(key=itemgetter(0))
        labeller, own_labeller = self._labeller, self._own_labeller
        for now, step in timeline:
            if (labeller.waiting and labeller.waiting.at <= now) or own_labeller:
                self._label_overdue(now if isinstance(step, Segment) else now - 1)
            if isinstance(step, Segment):
                self._on_segment(step)
            elif isinstance(step, Candidate):
                self._on_candidate(step)
            else:
                self._watch.pacing.add_spike(step, self._watch.leads.usable)

    def _on_candidate(self, candidate: Candidate) -> None:
        watch = self._watch
        watch.leads.note_sizes(candidate.detection)
        if described := self._describer.describe(candidate.detection, watch.may_learn):
            for beat in self._labeller.add(candidate, described):
                self._on_beat(beat)
            if self._own_labeller:
                self._on_own_beats(self._own_labeller.add(candidate, described))

    def _label_overdue(self, now: int) -> None:
        for beat in self._labeller.overdue(now):
            self._on_beat(beat)
        if self._own_labeller:
            self._on_own_beats(self._own_labeller.overdue(now))

    def _on_beat(self, beat: JudgedBeat) -> None:
        t = self._watch.seconds(beat.r_peak)
        label = self._watch.add_beat(t, beat)
        if self._own_windows:
            self._own_windows.add_beat(beat)
        if label != NO_BEAT and not self._own_labeller:
            self._show(t, beat, label)

    def _on_own_beats(self, beats: list[JudgedBeat]) -> None:
        for beat in beats:
            if beat.kind != NO_BEAT and (own := self._models.own_beats):
                label = self._watch.label_by_user_model(own.with_own_shape(beat))
                self._show(self._watch.seconds(beat.r_peak), beat, label)

    def _show(self, t: float, beat: JudgedBeat, label: str) -> None:
        watch, models, now_s = self._watch, self._models, beat.at / FS
        fibrillating = watch.fibrillating(now_s)
        self._waves.add_beat(beat.r_peak + beat.described.shift, beat.described.template, label)
        if models.beat:
            said = models.beat.label_beat(self._excerpt(beat.r_peak, -BEAT_BEFORE, BEAT_AFTER))
            label = decide_label(beat, fibrillating, by_method=said)
        if not fibrillating:
            watch.add_shown(t, beat, label)
        self._events.append(Beat(_to_ms(t), now_s, label, AAMI_CLASS[label]))

    def _on_segment(self, segment: Segment) -> None:
        watch, now_s = self._watch, segment.end / FS
        change = None
        if self._selector and (change := self._selector.reconsider(segment, watch.may_learn)):
            watch.change_leads(watch.seconds(self._selector.beat_at), now_s)
        watch.add_segment(segment, self._labeller.waiting)
        if segment.end % FS == 0:
            self._each_second(segment, now_s)
        self._events += self._alarms.update(now_s, watch.episodes.present(now_s))
        if change:
            self._change_leads(change)

    def _change_leads(self, change: LeadChange) -> None:
        changed = [place for place, name in enumerate(change.leads) if name != self._leads[place]]
        self._leads[:] = change.leads  # in place, since the rules hold this list
        for place in changed:
            self._stream.forget_lead(place)
        self._describer.forget()
        self._waves.change_leads(changed)
        self._events.append(change)

    def _each_second(self, segment: Segment, now_s: float) -> None:
        watch = self._watch
        usable = [False] * len(self._leads) if watch.blind else segment.usable
        self._waves.each_second(segment.end, usable, watch.limits, watch.af.present(now_s))
        risk, vf_share = segment.lethal_probability, segment.vf_probability
        if self._own_windows:
            risk, vf_share = self._own_windows.judge(segment)
        label = watch.window_label(segment.end, risk, vf_share)
        vitals = self._vitals(segment, now_s, label)
        if segment.end >= WINDOW:
            if self._models.window and not watch.blind:
                label = self._models.window.label_window(self._excerpt(segment.end - WINDOW, 0, WINDOW))
            self._events.append(Window(now_s - WINDOW_S, now_s, label))
        self._events.append(vitals)

    def _vitals(self, segment: Segment, now_s: float, window_label: str) -> Vitals:
        watch, waves, bpm = self._watch, self._waves, self._watch.rate.bpm
        st: dict[str, float | None] = {}
        quality: dict[str, float | None] = {}
        for lead, name in enumerate(self._leads):
            st[name] = waves.st_levels[lead] if bpm and segment.usable[lead] else None
            quality[name] = None if segment.off[lead] else round(100 * segment.quality[lead]) / 100
        spikes = watch.pacing.report_spikes()
        return Vitals(
            now_s,
            None if bpm is None else round(bpm),
            watch.ectopy.per_minute(now_s) if bpm else None,
            st,
            quality,
            waves.qualify(watch.words(window_label, now_s)),
            *waves.intervals,
            [_to_ms(watch.seconds(spike)) for spike in spikes] if spikes else [],
            [_to_ms(watch.seconds(peak)) for peak in watch.atria.report_p_waves(segment.end)],
        )

    def _excerpt(self, sample: int, first: int, last: int) -> Excerpt:
        signal, usable = self._stream.trace.read(sample + first, sample + last).T, self._watch.leads.usable
        return Excerpt(self._watch.seconds(sample), signal[::-1] if usable[-1] and not usable[0] else signal)


def _to_ms(seconds: float) -> float:
    return round(1000 * seconds) / 1000
