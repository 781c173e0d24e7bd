"""Sets a report as one HTML page that needs nothing else and runs nothing."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable
from functools import partial
from html import escape

from PySide6.QtCore import QBuffer, QRect, QSize
from PySide6.QtGui import QPainter
from PySide6.QtSvg import QSvgGenerator

from monitor.gui.paper import MM_PER_INCH
from monitor.gui.review.printed_lines import printed_lines
from monitor.gui.strip_file import PAGE_HEIGHT_MM, PAGE_WIDTH_MM, PX_PER_MM, paint_page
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
from monitor.review.report.plots import WIDTH_MM, Plot
from monitor.review.report.wording import Facts, Table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_FONT = re.compile(rb'font-family="[^"]*"')  # the reader's computer may lack the one that Qt names
_STYLE = f"""
@page {{ margin: 10mm }} @page turned {{ size: A4 landscape; margin: 0 }} .turned {{ page: turned }}
ul {{ margin: 1mm 0; padding-left: 5mm }} .words th, .words td {{ text-align: left; overflow-wrap: anywhere }}
.words td:first-child {{ min-width: 9em }} .turned {{ width: {PAGE_WIDTH_MM}mm; max-width: 96vw; margin: 0 }}
body {{ font: 9.5pt/1.35 system-ui, sans-serif; color: #222; background: #fff; max-width: {WIDTH_MM}mm;
  margin: 8mm auto; padding: 0 2mm; overflow-wrap: break-word }}
h1 {{ font-size: 16pt; margin: 0 }}
h2 {{ font-size: 12pt; margin: 6mm 0 1mm; break-after: avoid }}
p {{ margin: 1.5mm 0 }}
.notice {{ border: 1px solid; padding: 1mm 2mm; font-weight: 600 }}
.urgent {{ color: #b71c1c; font-weight: 700 }}
.panels {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(80mm, 1fr)); gap: 3mm 6mm;
  align-items: start; margin: 3mm 0 }}
table {{ border-collapse: collapse; font-size: inherit; width: 100%; font-variant-numeric: tabular-nums }}
caption, thead {{ background: #e9eef2; font-weight: 600 }}
caption, th, td {{ padding: .3mm 1mm; text-align: right; vertical-align: top }}
caption, tr > :first-child {{ text-align: left }}
tbody tr {{ border-bottom: 1px solid #ddd }}
.panels td:first-child {{ min-width: 8em }}
.wide {{ overflow-x: auto; font-size: 8pt }} .wide td {{ white-space: nowrap }}
figure {{ margin: 4mm 0; overflow-x: auto; break-inside: avoid }}
figcaption {{ font-weight: 600; white-space: pre-line }}
img {{ display: block; margin-top: 1mm }} .plot {{ width: 100% }}
@media print {{ body {{ margin: 0 auto; padding: 0; font-size: 8.5pt }}
  figure, .wide {{ overflow: visible }} }}
"""


def html_page(document: Document) -> bytes:
    title = escape(document.title)
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body>",
        f'<h1>{title}</h1><p class="notice">{NOTICE}</p>',
        *map(_block, document.blocks),
        "</body></html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def _block(block: Block) -> str:
    match block:
        case Heading():
            return f"<h2>{escape(block.text)}</h2>" + (block.note and _block(Text(block.note)))
        case Text():
            return f"""<p{' class="urgent"' * block.urgent}>{escape(block.text)}</p>"""
        case Points():
            return f"<ul>{''.join(f'<li>{escape(sentence)}</li>' for sentence in block.sentences)}</ul>"
        case Panels():
            tables = "".join(_panel(title, facts) for title, facts in block.by_title.items())
            return f'<div class="panels">{tables}</div>'
        case Table():
            rows = "".join(_row("td", row) for row in block.rows)
            table = f"<table><thead>{_row('th', block.columns)}</thead>{rows}</table>"
            return f'<div class="{"words" if block.of_words else "wide"}">{table}</div>'
        case Plot():
            return f'<img class="plot" alt="{escape(block.description)}" src="{_data("png", block.png)}">'
        case Tracing():
            lines = "".join(_drawing(line.paint, *line.size_mm) for line in printed_lines(block))
            return f"<figure><figcaption>{escape(block.caption)}</figcaption>{lines}</figure>"
        case TwelveLeads():
            paint = partial(paint_page, strip=block.strip, whose=block.patient)
            return f'<figure class="turned">{_drawing(paint, PAGE_WIDTH_MM, PAGE_HEIGHT_MM - 1)}</figure>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"


def _panel(title: str, facts: Facts) -> str:
    rows = "".join(_row("td", fact) for fact in facts.items())
    return f"<table><caption>{escape(title)}</caption>{rows}</table>"


def _drawing(paint: Callable[[QPainter], None], width_mm: float, height_mm: float) -> str:
    size = QSize(round(width_mm * PX_PER_MM), round(height_mm * PX_PER_MM))
    content, svg = QBuffer(), QSvgGenerator()
    svg.setOutputDevice(content)
    svg.setResolution(round(MM_PER_INCH * PX_PER_MM))
    svg.setSize(size)
    svg.setViewBox(QRect(0, 0, size.width(), size.height()))
    with QPainter(svg) as painter:
        paint(painter)
    drawing = _FONT.sub(b'font-family="sans-serif"', _NOT_XML.sub(b"", bytes(content.data().data())))
    source = _data("svg+xml", drawing)
    return f'<img alt="ECG" style="width:{width_mm:g}mm;height:{height_mm:g}mm" src="{source}">'


def _data(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{b64encode(content).decode()}"
