"""The manual's samples run as they are printed, and its links lead somewhere."""

import re
import shlex
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from monitor.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_SAMPLES = ["api.md", "tutorials/engineer.md", "tutorials/alarm-tests.md"]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
FILE_MAKERS = ("bedside simulate ", "bedside analyze ")  # the Python samples read what these write


def run_file_makers(script):
    for line in script.splitlines():
        if line.startswith(FILE_MAKERS):
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(line)[1:])


def prose_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ +(.*?) *$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        address = urlsplit(link)
        if address.scheme:
            continue
        target = page.parent / unquote(address.path) if address.path else page
        if not target.exists() or (address.fragment and address.fragment not in anchors_of(target)):
            yield link


@pytest.mark.parametrize("name", WITH_SAMPLES)
def test_the_python_samples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers takes longer than the samples do
    blocks = FENCED.findall((ROOT / "docs" / name).read_text(encoding="utf-8"))
    assert "python" in dict(blocks)
    scope = {}
    for language, code in blocks:
        if language == "sh":
            run_file_makers(code)
        elif language == "python":
            capsys.readouterr()
            exec(compile(code, name, "exec"), scope)
            tests = re.findall(r"^def (test_\w+)", code, re.MULTILINE)
            for test in tests:
                scope[test]()
            assert tests or capsys.readouterr().out, f"this sample shows nothing:\n{code}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_resolves(page):
    assert list(broken_links(page)) == []


def test_a_missing_page_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## 1. A `Step`\n[a](#1-a-step) [b](page.md#step) ![c](gone.png)\n```sh\n# step\n```\n")
    assert list(broken_links(page)) == ["page.md#step", "gone.png"]
