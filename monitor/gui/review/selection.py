"""The span that the reviewer has chosen, by a drag or from a start that follows the cursor."""

from replay.annotations import Span

LEAST_S = 0.1


class Selection:
    def __init__(self) -> None:
        self._anchor_s: float | None = None
        self._end_s: float | None = None  # None: it reaches to the cursor

    def span(self, cursor_s: float) -> Span | None:
        if self._anchor_s is None:
            return None
        start_s, end_s = sorted((self._anchor_s, cursor_s if self._end_s is None else self._end_s))
        return Span(start_s, end_s) if end_s - start_s >= LEAST_S else None

    def set(self, from_s: float, to_s: float | None = None) -> None:
        self._anchor_s, self._end_s = from_s, to_s

    def end_at(self, t: float) -> None:
        self._end_s = t

    def clear(self) -> None:
        self._anchor_s = self._end_s = None

    def leave_for(self, t: float) -> None:
        """A click elsewhere drops a span that was finished, so that no key acts on what is out of sight."""
        if self._end_s is not None and not ((span := self.span(t)) and span.start <= t <= span.end):
            self.clear()

    def go_on(self, cursor_s: float) -> None:
        """Once it has been used. One that follows the cursor starts again there, for the next rhythm."""
        if self._anchor_s is not None and self._end_s is None:
            self._anchor_s = cursor_s
        else:
            self.clear()
