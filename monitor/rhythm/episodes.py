"""Keeps a condition alive through short lapses, so that one episode is one alarm."""

from monitor.alarms import Condition


class Episodes:
    def __init__(self) -> None:
        self._open: dict[tuple[str, str | None], tuple[Condition, float]] = {}

    def note(self, name: str, t: float, reason: str, until_s: float, lead: str | None = None) -> None:
        """The condition, which began at `t`, holds until `until_s` unless it is noted again."""
        known = self._open.get((name, lead))
        self._open[name, lead] = (
            known[0] if known else Condition(name, round(max(t, 0.0), 3), reason, lead),
            until_s,
        )

    def end(self, *names: str) -> None:
        self._open = {key: value for key, value in self._open.items() if key[0] not in names}

    def has(self, name: str, lead: str | None = None) -> bool:
        return (name, lead) in self._open

    def present(self, now_s: float) -> list[Condition]:
        if not self._open:
            return []
        self._open = {key: value for key, value in self._open.items() if value[1] >= now_s}
        return [condition for condition, _ in self._open.values()]
