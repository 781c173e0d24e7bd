"""The menu that chooses the beat, window and ischemia models."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QMenu

from models.catalog import Role, choices
from monitor.settings import Settings

ROLES: tuple[Role, ...] = ("beat", "window", "ischemia")


class ModelMenu(QMenu):
    def __init__(self, settings: Callable[[], Settings], choose: Callable[[str, str], None]) -> None:
        """`choose` gets the name of the setting and of the model."""
        super().__init__()
        self._settings, self._choose = settings, choose
        self.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.clear()
        for role in ROLES:
            self.addSeparator()
            for name in choices(role):
                action = self.addAction(f"{role.capitalize()}: {name}")
                action.setCheckable(True)
                action.setChecked(getattr(self._settings(), f"{role}_model") == name)
                action.triggered.connect(partial(self._chosen, role, name))

    def _chosen(self, role: Role, name: str, _checked: bool = False) -> None:
        self._choose(f"{role}_model", name)
