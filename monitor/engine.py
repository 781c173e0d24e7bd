"""The streaming engine: samples in, events out. It knows no clock but the stream's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.base import FS, BedsideError, Floats
from dsp.conditioner import drop_impossible
from dsp.contact import Contact
from dsp.detect import Stages
from dsp.resample import Resampler
from models.catalog import Models, load_models
from models.interface import AAMI_CLASS, BEAT_AFTER, BEAT_BEFORE, WINDOW, Excerpt
from models.labeller import MAX_WAIT, LabelledBeat, LabelledWindow, Labeller
from models.stream import HOP, MAX_BLOCK, TICK, FeatureStream
from monitor.alarms import AlarmManager
from monitor.events import Beat, Event, Vitals, Window
from monitor.rhythm.averaged_beat import AveragedBeat
from monitor.rhythm.watch import CLEAN_AGAIN, Watch
from monitor.rhythm.waves import Waves
from monitor.settings import Limits, Settings

MAX_LEADS = 2


class Engine:
    """Analyses one patient's ECG as it arrives. The first two leads are used.

    >>> engine = Engine(fs=360, leads=["II"])
    >>> [event.name for event in engine.push(np.zeros(6 * 360)) if event.type == "alarm"]
    ['ASYSTOLE']

    With `calibrated=False` the samples only resemble mV, so no ST level is reported.
    """

    def __init__(
        self,
        fs: float,
        leads: Sequence[str],
        *,
        settings: Settings | None = None,
        calibrated: bool = True,
        models: Models | None = None,
    ) -> None:
        if isinstance(leads, str) or not len(leads) or len(set(leads[:MAX_LEADS])) < len(leads[:MAX_LEADS]):
            raise BedsideError(f"leads is {leads!r}: give a list of distinct names, such as ['II', 'V1']")
        settings = settings or Settings()
        self._fs, self._width, self._leads = fs, len(leads), tuple(leads[:MAX_LEADS])
        count = len(self._leads)
        self._resampler = Resampler(fs)
        self._models = models = models or load_models(
            settings.beat_model, settings.window_model, settings.ischemia_model
        )
        if models.ischemia and models.ischemia.leads_needed > count:
            raise BedsideError(
                f"the {settings.ischemia_model} model needs two leads, and this input has one: use default"
            )
        self._stream = FeatureStream(count, settings.mains, settings.notch_q)
        self._labeller = Labeller(models.beats, models.windows)
        self._own_labeller = None
        if models.own_beats or models.own_windows:
            self._own_labeller = Labeller(
                models.own_beats or models.beats, models.own_windows or models.windows
            )
        self._contact = Contact(count, HOP)
        self._watch = Watch(
            self._leads, settings.limits, self._resampler.delay, models.af, self._stream.trace
        )
        self._waves = Waves(self._watch.episodes, self._leads, settings, models, calibrated)
        self._alarms = AlarmManager(settings.limits)
        self._unread = np.empty((0, count))
        self._taken = 0
        self._finished = False

    @property
    def now_s(self) -> float:
        """The length of the stream so far."""
        return self._taken / self._fs

    def push(self, chunk_mv: ArrayLike) -> list[Event]:
        """Takes samples of shape (n,) or (n, leads), NaN where missing. Returns the events they complete."""
        chunk = self._checked(chunk_mv)
        events: list[Event] = []
        step = max(1, int(MAX_BLOCK / FS * self._fs) - 2 * int(self._fs))
        for start in range(0, len(chunk), step):
            samples = np.concatenate(
                [self._unread, self._resampler.push(drop_impossible(chunk[start : start + step]))]
            )
            whole = len(samples) // TICK * TICK
            self._unread = samples[whole:]
            if whole:
                events += self._analyse(samples[:whole])
        self._taken += len(chunk)
        return events

    def finish(self) -> list[Event]:
        """Ends the stream, and labels the beats that were waiting for later samples."""
        if self._finished:
            return []
        end_s = self.now_s
        events = self.push(np.full((round((MAX_WAIT / FS + 1) * self._fs), self._width), np.nan))
        self._taken, self._finished = round(end_s * self._fs), True
        return [replace(event, at=end_s) for event in events if isinstance(event, Beat) and event.t < end_s]

    def acknowledge(self) -> list[Event]:
        return list(self._alarms.acknowledge(round(self.now_s, 3)))

    def relearn(self) -> None:
        """Forgets the patient's beats and ST baseline, as after moving the electrodes."""
        self._stream.describer.forget()
        self._waves.forget()

    def set_limits(self, limits: Limits) -> None:
        self._watch.limits = self._alarms.limits = limits

    def stages(self, duration_s: float) -> Stages:
        return self._stream.detector.stages(duration_s, self._resampler.delay)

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
        return chunk[:, :MAX_LEADS]

    def _analyse(self, raw: Floats) -> list[Event]:
        features = self._stream.push(raw)
        now = self._stream.trace.end
        self._waves.write(raw)
        beats, windows = self._labeller.label_beats(features, now), self._labeller.label_windows(features)
        shown_beats, shown_windows = beats, windows
        if own := self._own_labeller:
            shown_beats, shown_windows = own.label_beats(features, now), own.label_windows(features)
        # One timeline, whatever the block. At each instant: default verdicts, beats shown, the window.
        steps = [(beat.at, 0, i) for i, beat in enumerate(beats)]
        steps += [(beat.at, 1, i) for i, beat in enumerate(shown_beats)]
        steps += [(window.end, 2, i) for i, window in enumerate(windows)]
        contact = self._contact.push(raw)
        events: list[Event] = []
        for _, kind, i in sorted(steps):
            if kind == 0:
                self._watch.add_verdict(beats[i])
            elif kind == 1:
                events += self._on_beat(shown_beats[i])
            else:
                events += self._on_window(windows[i], shown_windows[i], contact[i])
        return events

    def _on_beat(self, beat: LabelledBeat) -> list[Event]:
        if beat.label == "X":
            return []
        label = beat.label
        if model := self._models.beat:
            label = model.label_beat(self._excerpt(beat.r_peak, -BEAT_BEFORE, BEAT_AFTER))
        elif label == "A" and self._watch.af.present(beat.at / FS):
            label = "N"  # in AF every beat comes at random, so none is premature
        if fibrillating := self._watch.fibrillating(beat.at / FS):
            label = "V" if label == "V" else "Q"  # nothing in VF is a conducted beat
        conducted = self._waves.add_beat(beat.r_peak, beat.at, "Q" if fibrillating else beat.label)
        if label in "NLR" and not self._models.beat:  # a published method tells L from R itself
            label = conducted if conducted in "LR" else "N"
        self._watch.add_shown(beat, label)
        return [
            Beat(round(self._watch.seconds(beat.r_peak), 3), round(beat.at / FS, 1), label, AAMI_CLASS[label])
        ]

    def _on_window(self, window: LabelledWindow, shown: LabelledWindow, off: list[str | None]) -> list[Event]:
        watch, now_s = self._watch, window.end / FS
        watch.add_window(window, off)
        events: list[Event] = []
        if window.end % FS == 0:
            usable = [(quality or 0.0) >= CLEAN_AGAIN for quality in watch.quality]
            self._waves.each_second(window.end, usable, watch.limits)
            label = watch.window_label(shown)
            if window.end >= WINDOW:
                model = self._models.window if not watch.blind else None
                chosen = model.label_window(self._excerpt(window.end - WINDOW, 0, WINDOW)) if model else label
                events.append(Window(now_s - WINDOW / FS, now_s, chosen))
            events.append(self._vitals(now_s, usable, label))
        events += self._alarms.update(now_s, watch.episodes.present(now_s))
        return events

    def _vitals(self, now_s: float, usable: list[bool], window_label: str) -> Vitals:
        watch, bpm = self._watch, self._watch.rate.bpm
        levels = zip(self._leads, self._waves.st_levels, usable, strict=True)
        return Vitals(
            now_s,
            None if bpm is None else round(bpm),
            watch.ectopy.per_minute(now_s) if bpm else None,
            {lead: level if clean and bpm else None for lead, level, clean in levels},
            {lead: q and round(q, 2) for lead, q in zip(self._leads, watch.quality, strict=True)},
            self._waves.qualify(watch.words(window_label, now_s)),
            **self._waves.intervals._asdict(),
        )

    def _excerpt(self, sample: int, first: int, last: int) -> Excerpt:
        signal = self._stream.trace.read(sample + first, sample + last).T
        quality = [q or 0.0 for q in self._watch.quality]
        swap = quality[0] < CLEAN_AGAIN <= quality[-1]
        return Excerpt(self._watch.seconds(sample), signal[::-1] if swap else signal)
