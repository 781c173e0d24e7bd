"""Sets a report on A4 pages, as PDF. Lengths are in tenths of a millimetre."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

from PySide6.QtCore import QBuffer, QIODevice, QLineF, QMarginsF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QPen

from monitor.gui.paper import MM_PER_INCH
from monitor.gui.review.printed_lines import printed_lines
from monitor.gui.strip_file import PX_PER_MM, paint_page
from monitor.gui.style import font
from monitor.review.report.document import (
    NOTICE,
    Block,
    Document,
    Heading,
    Panels,
    Points,
    Text,
    Tracing,
    TwelveLeads,
)
from monitor.review.report.plots import INK, RED, WIDTH_MM, Plot
from monitor.review.report.wording import Facts, Table

WIDTH = WIDTH_MM * PX_PER_MM
LEFT, TOP, BOTTOM = 125, 120, 2790  # of the text, on a page of 2100 by 2970
FOOTER_TOP = 2830
TURNED_FOOTER = (1700, 2000)
UNDIVIDED_HEIGHT = 500  # a table no higher than this stays on one page
BULLET = 36  # its width
MOST_LETTERS = 1000  # of one paragraph or cell in a piece; a longer text goes on in the next
TITLE_SIZE, HEADING_SIZE, POINT_SIZE, TEXT_SIZE, FOOTER_SIZE = 52, 38, 29, 27, 22
GAP, GUTTER, PADDING = 24, 60, 6  # between blocks, between panels, inside a cell
SHADE, RULE = "#e9eef2", "#dddddd"
_WRAPPED = Qt.TextFlag.TextWordWrap | Qt.TextFlag.TextDontClip
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


@dataclass(frozen=True)
class Piece:
    """What no page break divides. It paints from the origin."""

    height: float
    paint: Callable[[QPainter], None]
    holds_next: bool = False  # keeps the next piece on its page
    repeated: "Piece | None" = None  # goes above it, if it opens a page


def pdf_pages(document: Document) -> bytes:
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(content)
    writer.setTitle(document.title)
    writer.setCreator("Bedside")
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(round(MM_PER_INCH * PX_PER_MM))
    opening = [_text(document.title, TITLE_SIZE, bold=True), _cells([NOTICE], [WIDTH], heading=True), _GAP]
    pages = _paginated([*opening, *(piece for block in document.blocks for piece in _pieces(block))])
    turned = [block for block in document.blocks if isinstance(block, TwelveLeads)]

    def footer(number: int) -> Piece:
        return _text(f"{NOTICE}\nPage {number} of {len(pages) + len(turned)}. {document.title}", FOOTER_SIZE)

    with QPainter(writer) as painter:
        for number, pieces in enumerate(pages, 1):
            if number > 1:
                writer.newPage()
            _paint_at(painter, _stack(pieces), LEFT, TOP)
            _paint_at(painter, footer(number), LEFT, FOOTER_TOP)
        for number, block in enumerate(turned, len(pages) + 1):
            writer.setPageOrientation(QPageLayout.Orientation.Landscape)
            writer.newPage()
            paint_page(painter, block.strip, block.patient)
            _paint_at(painter, footer(number), *TURNED_FOOTER)
    return bytes(content.data().data())


def _paginated(pieces: list[Piece]) -> list[list[Piece]]:
    pages: list[list[Piece]] = [[]]
    held: list[Piece] = []
    for piece in pieces:
        held.append(piece)
        if piece.holds_next:
            continue
        if piece is not _GAP and _stack(pages[-1] + held).height > BOTTOM - TOP:
            pages.append([held[0].repeated] if held[0].repeated else [])
        pages[-1] += held
        held = []
    return pages


def _pieces(block: Block) -> Iterator[Piece]:
    match block:
        case Heading():
            note = _pieces(Text(block.note)) if block.note else ()
            yield replace(_stack([_GAP, _text(block.text, HEADING_SIZE, bold=True), *note]), holds_next=True)
            return
        case Text():
            for part in _parts(block.text):
                yield _text(part, TEXT_SIZE, bold=block.urgent, colour=RED if block.urgent else INK)
        case Points():
            yield from map(_point, block.sentences)
        case Panels():
            panels = [_panel(*titled) for titled in block.by_title.items()]
            yield from (_abreast(panels[first : first + 2]) for first in range(0, len(panels), 2))
        case TwelveLeads():  # a page of its own, after the others
            return
        case Table():
            yield from _table(block)
        case Plot():
            area = QRectF(0, 0, WIDTH, block.height_mm * PX_PER_MM)
            yield Piece(area.height(), partial(_paint_image, area, block.png))
        case Tracing():
            *earlier, last = (_text(part, TEXT_SIZE, bold=True) for part in _parts(block.caption))
            yield from (*earlier, replace(last, holds_next=True))
            continued = _text(f"{_parts(block.caption)[0].splitlines()[0]} (continued)", TEXT_SIZE, bold=True)
            for line in printed_lines(block):
                yield Piece(line.size_mm[1] * PX_PER_MM + PADDING, line.paint, repeated=continued)
    yield _GAP


def _parts(text: str) -> list[str]:
    """So that a page can break within what a user typed."""
    return textwrap.wrap(text, MOST_LETTERS, replace_whitespace=False) or [""]


def _point(sentence: str) -> Piece:
    bullet, words = _text("•", POINT_SIZE), _text(sentence, POINT_SIZE, width=WIDTH - BULLET)

    def paint(painter: QPainter) -> None:
        bullet.paint(painter)
        _paint_at(painter, words, BULLET, 0)

    return Piece(words.height, paint)


def _paint_image(area: QRectF, png: bytes, painter: QPainter) -> None:
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    painter.drawImage(area, QImage.fromData(png).convertToFormat(QImage.Format.Format_RGB32))


def _paint_at(painter: QPainter, piece: Piece, x: float, y: float) -> None:
    painter.save()
    painter.translate(x, y)
    piece.paint(painter)
    painter.restore()


def _stack(pieces: Sequence[Piece]) -> Piece:
    def paint(painter: QPainter) -> None:
        y = 0.0
        for piece in pieces:
            _paint_at(painter, piece, 0, y)
            y += piece.height

    return Piece(sum(piece.height for piece in pieces), paint)


def _abreast(panels: Sequence[Piece]) -> Piece:
    def paint(painter: QPainter) -> None:
        for column, panel in enumerate(panels):
            _paint_at(painter, panel, column * (WIDTH + GUTTER) / 2, 0)

    return Piece(max(panel.height for panel in panels) + GAP, paint)


def _text(
    text: str,
    size: int,
    *,
    bold: bool = False,
    colour: str = INK,
    width: float = WIDTH,
    side: Qt.AlignmentFlag = _LEFT,
) -> Piece:
    face, area, flags = font(size, bold=bold), QRectF(0, 0, width, 0), side | _WRAPPED
    if QFontMetricsF(face).boundingRect(area, flags, text).width() > width + 1:  # a long file name
        flags = side | Qt.TextFlag.TextWrapAnywhere | Qt.TextFlag.TextDontClip

    def paint(painter: QPainter) -> None:
        painter.setFont(face)
        painter.setPen(colour)
        painter.drawText(area, flags, text)

    return Piece(QFontMetricsF(face).boundingRect(area, flags, text).height() + PADDING, paint)


def _width_of(text: str, *, bold: bool = False) -> float:
    return QFontMetricsF(font(TEXT_SIZE, bold=bold)).horizontalAdvance(text) + 3 * PADDING


def _cells(
    texts: Sequence[str], widths: Sequence[float], *, heading: bool = False, side: Qt.AlignmentFlag = _RIGHT
) -> Piece:
    cells = [
        _text(text, TEXT_SIZE, bold=heading, width=width - 2 * PADDING, side=side if column else _LEFT)
        for column, (text, width) in enumerate(zip(texts, widths, strict=True))
    ]
    height = max(cell.height for cell in cells) + PADDING / 2

    def paint(painter: QPainter) -> None:
        if heading:
            painter.fillRect(QRectF(0, 0, sum(widths), height), SHADE)
        for column, cell in enumerate(cells):
            _paint_at(painter, cell, sum(widths[:column]) + PADDING, PADDING / 2)
        painter.setPen(QPen(QColor(RULE), 1))
        painter.drawLine(QLineF(0, height, sum(widths), height))

    return Piece(height, paint)


def _panel(title: str, facts: Facts) -> Piece:
    width = (WIDTH - GUTTER) / 2
    rows = [_cells([title], [width], heading=True)]
    for name, value in facts.items():
        name_width = min(_width_of(name), 0.6 * width)
        rows.append(_cells([name, value], [name_width, width - name_width]))
    return _stack(rows)


def _table(table: Table) -> Iterator[Piece]:
    """Headings may wrap. Cells do only if they are words, and then the widest columns give way."""
    needed = [
        max(*map(_width_of, cells), *(_width_of(word, bold=True) for word in heading.split()))
        for heading, *cells in zip(table.columns, *table.rows, strict=True)
    ]
    if table.of_words and sum(needed) > WIDTH:
        fair = WIDTH / len(needed)
        narrow = [width for width in needed if width <= fair]
        needed = [
            min(width, max(fair, (WIDTH - sum(narrow)) / (len(needed) - len(narrow)))) for width in needed
        ]
    widths = [width + (WIDTH - sum(needed)) / len(needed) for width in needed]
    side = _LEFT if table.of_words else _RIGHT
    head = _cells(table.columns, widths, heading=True, side=side)
    yield replace(head, holds_next=True)
    rows = [
        _cells(parts, widths, side=side)
        for row in table.rows
        for parts in zip_longest(*map(_parts, row), fillvalue="")
    ]
    is_small = _stack(rows).height <= UNDIVIDED_HEIGHT
    yield from (replace(row, repeated=head) for row in ([_stack(rows)] if is_small else rows))


_GAP = Piece(GAP, lambda painter: None)
