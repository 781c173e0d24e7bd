"""What only a bed's own window may do: change the input or its leads, and remember the settings."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

from PySide6.QtWidgets import QWidget

from monitor.gui.bed.dialogs import Dialogs, View
from monitor.gui.bed.open_dialog import OpenDialog
from monitor.gui.bed.replay_bar import WARM_UP_S
from monitor.gui.bed.settings_dialog import Choice
from monitor.live import Feed
from monitor.live.bed import Bed, open_bed
from monitor.live.patient import Admission
from monitor.live.preferences import Preferences, for_another_patient


class Host(View, Protocol):
    bed: Bed
    preferences: Preferences

    @property
    def feed(self) -> Feed: ...
    def attach(self, bed: Bed) -> None: ...


class WindowDialogs(Dialogs):
    def __init__(self, window: Host, parent: QWidget) -> None:
        super().__init__(window, parent)
        self._window = window
        self._newest_opening: Callable[[], Bed] | None = None

    def choose_input(self, spec: str = "", problem: str = "") -> None:
        if self._window.feed.info.kind == "live":
            problem = problem or "Opening another input takes this patient off the monitor."
        self.show(OpenDialog(self._parent, self._window.tasks, self.open, spec, problem))

    def open(self, spec: str, **options: Any) -> None:
        """The present input goes on until the new one is ready, and if that one is bad."""
        window, feed = self._window, self._window.feed
        if feed.recording:
            window.say("Recording: close the window to end it before opening another input.")
            return

        def failed(problem: str) -> None:
            window.say(problem)
            self.choose_input(spec, problem)

        preferred: dict[str, Any] = {"preferred_leads": window.display.leads, "remembered": feed.settings}
        settings = for_another_patient(feed.settings, feed.default_limits.alarms_off)
        opening = partial(
            open_bed, spec, options, settings, bed=feed.bed, default_limits=feed.default_limits, **preferred
        )
        window.say(f"Opening {spec}…")
        self._replace_bed(f"opening {spec}", opening, window.attach, failed)

    def _offered_leads(self) -> Sequence[str]:
        feed = self._window.feed
        return () if feed.recording or feed.info.kind == "live" else feed.info.offered

    def _apply(self, feed: Feed, choice: Choice) -> None:
        if choice.leads == feed.info.analysed:
            super()._apply(feed, choice)
            return
        window, now_s = self._window, feed.now_s

        def opened(bed: Bed) -> None:
            bed.feed.set_paused(feed.paused)
            bed.feed.hurry(now_s)
            window.attach(bed)
            window.change_display(leads=choice.leads)
            self._keep(choice)

        playing: dict[str, Any] = {
            "speed": feed.speed,
            "start_s": max(0.0, now_s - WARM_UP_S),
            "bed": feed.bed,
            "admission": Admission(feed.admission.label, feed.admission.empty),
            "default_limits": feed.default_limits,
        }
        options = window.bed.options | {"leads": choice.leads}
        opening = partial(open_bed, window.bed.spec, options, choice.settings, **playing)
        self._replace_bed("changing the leads", opening, opened, self._start(self.shown, "Applying…"))

    def _keep(self, choice: Choice) -> None:
        super()._keep(choice)
        window = self._window
        window.tasks.run(
            "saving the settings",
            partial(window.preferences.keep_settings, choice.settings),
            failed=lambda problem: window.say(f"In force, but not remembered: {problem}"),
            in_turn=True,
        )

    def _replace_bed(
        self,
        doing: str,
        opening: Callable[[], Bed],
        opened: Callable[[Bed], None],
        failed: Callable[[str], None],
    ) -> None:
        """An input that took long to open must not displace one that was chosen after it."""
        tasks, self._newest_opening = self._window.tasks, opening

        def done(bed: Bed) -> None:
            if self._newest_opening is opening:
                opened(bed)
            else:
                tasks.run(f"closing {bed.spec}", bed.feed.stop)

        def not_done(problem: str) -> None:
            if self._newest_opening is opening:
                failed(problem)

        tasks.run(doing, opening, done, not_done, in_turn=True)
