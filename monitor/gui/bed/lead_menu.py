"""The menu that puts an input's further leads on the screen, under those that are analysed."""

from collections.abc import Callable, Collection

from PySide6.QtWidgets import QMenu

from monitor.gui.bed.trace import TraceView
from monitor.gui.commands import Commands
from monitor.gui.style import SHEET

NAME, KEY = "More leads", "C"


class LeadMenu(QMenu):
    def __init__(self, commands: Commands, trace: Callable[[], TraceView]) -> None:
        """Its key steps through the leads one by one, then shows all of them, and then none."""
        super().__init__(f"{NAME}\t{KEY}")
        self.setStyleSheet(SHEET)
        self._trace = trace
        commands.add(NAME, KEY, self._step)
        self.aboutToShow.connect(self.fill)

    def fill(self) -> None:
        self.clear()
        trace = self._trace()
        if not trace.further_leads:
            self.addAction("This input has no more").setEnabled(False)
            return
        self._offer("None", (), ticked=not trace.added_leads)
        self._offer("All", trace.all_leads, ticked=trace.added_leads >= set(trace.further_leads))
        for lead in trace.further_leads:
            self._offer(lead.replace("&", "&&"), trace.added_leads ^ {lead}, ticked=lead in trace.added_leads)

    def _offer(self, text: str, leads: Collection[str], *, ticked: bool) -> None:
        action = self.addAction(text)
        action.setCheckable(True)
        action.setChecked(ticked)
        action.triggered.connect(lambda: self._trace().add_leads(leads))

    def _step(self) -> None:
        trace = self._trace()
        steps = [set[str](), *({lead} for lead in trace.further_leads)]
        steps += [set(trace.all_leads)] if len(trace.further_leads) > 1 else []
        following = steps.index(trace.added_leads) + 1 if trace.added_leads in steps else 0
        trace.add_leads(steps[following % len(steps)])
