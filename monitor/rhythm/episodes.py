"""Keeps a condition alive through short lapses, so that one episode is one alarm."""

import math
from collections.abc import Iterable

from monitor.alarms.manager import Condition, Key


class Episodes:
    def __init__(self) -> None:
        self.holding: set[str] = set()  # the names of the conditions, in any lead
        self._conditions: dict[Key, Condition] = {}
        self._until_s: dict[Key, float] = {}
        self._all_hold_until_s = math.inf  # at least
        self._present: tuple[Condition, ...] = ()

    def note(
        self, name: str, t: float, reason: str, until_s: float, lead: str | None = None, severity: float = 0.0
    ) -> None:
        """The condition, which began at `t`, holds until `until_s` unless it is noted again.

        It keeps its first onset, and the reason of its most severe moment.
        """
        known = self._conditions.get((name, lead))
        if known is None or severity > known.severity:
            onset_s = known.t if known else round(max(t, 0.0), 3)
            self._conditions[name, lead] = Condition(name, onset_s, reason, lead, severity)
            self._present = tuple(self._conditions.values())
            self.holding.add(name)
        self._until_s[name, lead] = until_s
        if until_s < self._all_hold_until_s:
            self._all_hold_until_s = until_s

    def prolong(self, names: Iterable[str], until_s: float) -> None:
        """Those of them that hold go on holding."""
        for name in self.holding.intersection(names):
            self._until_s[name, None] = max(self._until_s[name, None], until_s)

    def end(self, *names: str) -> None:
        if not self.holding.isdisjoint(names):
            self._drop([key for key in self._conditions if key[0] in names])

    def has(self, name: str, lead: str | None = None) -> bool:
        return (name, lead) in self._conditions

    def present(self, now_s: float) -> tuple[Condition, ...]:
        if now_s > self._all_hold_until_s:
            self._drop([key for key, until_s in self._until_s.items() if until_s < now_s])
            self._all_hold_until_s = min(self._until_s.values(), default=math.inf)
        return self._present

    def _drop(self, keys: list[Key]) -> None:
        for key in keys:
            del self._conditions[key], self._until_s[key]
        self._present = tuple(self._conditions.values())
        self.holding = {name for name, _ in self._conditions}
