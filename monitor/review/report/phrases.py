"""Small turns of phrase that the report's sentences and tables share."""


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or f'{one}s'}"


def share(percent: float | None) -> str:
    return "under 0.1%" if percent and percent < 0.05 else f"{percent or 0:.1f}%"


def listed(items: list[str], last_joined_by: str) -> str:
    return f"{', '.join(items[:-1])} {last_joined_by} {items[-1]}" if len(items) > 1 else "".join(items)


def in_sentence(title: str) -> str:
    return title[0].lower() + title[1:]
