import io
import json
import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode
from html.parser import HTMLParser
from itertools import chain
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from monitor.cli.app import main
from monitor.events import Alarm
from monitor.live.twelve_leads import STANDARD_LEADS
from monitor.review.corrections import StripChoice
from monitor.review.report.chosen_strips import chosen_strips
from monitor.review.report.document import NOTICE
from monitor.review.summary import summarise
from replay.simulator import Segment, simulate

pytestmark = pytest.mark.usefixtures("qapp")


def report(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["report", *map(str, arguments)])
    return ended.value.code


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f"{data}\n"


def poppler(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip("reading a PDF back needs poppler-utils")
    return subprocess.run([tool, *arguments], check=True, capture_output=True).stdout


def pdf_pages(path):
    return poppler("pdftotext", path, "-").decode().split("\f")[:-1]


def write_csv(path, duration_s):
    signal = simulate([Segment("N", duration_s)]).signal[:, 0]
    np.savetxt(path, signal, fmt="%.4f", header="II", comments="", encoding="utf-8")
    return path


def test_the_page_has_every_part_and_follows_the_corrections(eventful, opened, tmp_path):
    _, editor = opened(eventful)
    editor.relabel(editor.reading.times[:3], "A")
    editor.judge(editor.reading.findings.alarms[1], False)
    assert report(eventful, "--out", tmp_path / "r.html", "--json", tmp_path / "r.json") == 0
    page, figures = Page(tmp_path / "r.html"), json.loads((tmp_path / "r.json").read_text())
    parts = (
        "SIMULATED",
        "Hour by hour",
        "Trends",
        "RMSSD",
        "Ventricular tachycardia at 1:39",
        "Slow supraventricular run",
    )
    assert [part for part in (NOTICE, *parts) if part not in page.text] == []
    assert "Atrial fibrillation at" not in page.text
    assert all(source.startswith("data:") for source in page.sources)
    assert (figures["format"], figures["notice"], figures["beats_corrected"]) == (1, NOTICE, 3)
    assert (figures["supraventricular"]["runs"], figures["af"]["total_s"]) == (1, 0)


def test_a_pdf_is_written_with_no_display_or_font_and_each_page_has_the_notice(eventful, tmp_path):
    environment = {name: value for name, value in os.environ.items() if not re.search("DISPLAY|QT_", name)}
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    environment["FONTCONFIG_FILE"] = str(tmp_path / "fonts.conf")
    command = [sys.executable, "-m", "monitor", "report", eventful, "--out", tmp_path / "r.pdf"]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    pages = pdf_pages(tmp_path / "r.pdf")
    assert len(pages) > 2
    assert all("not a diagnosis" in page for page in pages)


def test_a_watch_strip_gets_one_page_at_true_scale(tmp_path):
    assert report(write_csv(tmp_path / "watch.csv", 30), "--fs", 360, "--out", tmp_path / "r.pdf") == 0
    (text,) = pdf_pages(tmp_path / "r.pdf")
    assert "72/min" in text and "10 mm/mV" in text and "Hour by hour" not in text
    px_per_mm = 10
    image = imread(io.BytesIO(poppler("pdftoppm", "-r", "254", "-png", tmp_path / "r.pdf")))
    red, green = image[..., 0], image[..., 1]
    grid_rows = np.flatnonzero((red - green > 0.1).sum(axis=1) > 1000)
    first_line = slice(grid_rows[0] + 4 * px_per_mm, grid_rows[0] + 20 * px_per_mm)
    ink = (red < 0.4)[first_line, 230:]
    peaks = np.flatnonzero(ink[ink.any(axis=1).argmax() + 2 * px_per_mm])  # 2 mm down the R waves
    peaks = peaks[np.diff(peaks, prepend=-99) > 30]
    assert np.diff(peaks).mean() / px_per_mm == pytest.approx(25 * 60 / 72, rel=0.03)


def test_an_artefact_shrinks_only_its_own_line(recorded, tmp_path):
    signal = simulate([Segment("N", 30)]).signal
    signal[360:540, 0] += 6
    assert report(recorded(30, signal=signal), "--out", tmp_path / "r.html") == 0
    strips = [b64decode(source.split(",")[1]) for source in Page(tmp_path / "r.html").sources]
    gains = [float(re.search(rb">II +([\d.]+) mm/mV", strip)[1]) for strip in strips]
    assert gains[0] < 5 and gains[1:] == [10] * 4


def test_users_text_stays_text(recorded, tmp_path):
    lead, note = "<script>a</script> $x^$ &amp;", "<b>disk</b>"
    fault = Alarm("MONITOR_FAULT", "raised", "technical", 5, 5, note)
    path = recorded(90, leads=(lead, "V1"), more=[fault], vitals=lambda at: {"st": {lead: 0.1, "V1": 0.0}})
    assert report(path, "--out", tmp_path / "r.html") == 0
    page = Page(tmp_path / "r.html")
    assert lead in page.text and note in page.text
    assert not page.tags & {"script", "b"}
    strip = next(source for source in page.sources if "svg" in source[:20])
    assert lead in "".join(ElementTree.fromstring(b64decode(strip.split(",")[1])).itertext())


TYPED = {
    "--patient": "<img src=x> O'Neill & Søn",
    "--reviewer": "<i>R. Ng</i> $x^$",
    "--comments": "</p><script>alert(1)</script>\n" + "A long paragraph. " * 700 + "Its end.",
}


@pytest.mark.parametrize("ending", ["html", "pdf"])
def test_typed_words_stay_text(eventful, opened, tmp_path, ending):
    caption, entry, out = "<u>mine</u> &lt;", "<a href=x>dizzy</a>", tmp_path / f"r.{ending}"
    opened(eventful)[1].make([StripChoice(50, True, caption)])
    (tmp_path / "diary.txt").write_text(f"+1:00 {entry}")
    assert report(eventful, "--out", out, "--diary", tmp_path / "diary.txt", *chain(*TYPED.items())) == 0
    text = Page(out).text if ending == "html" else "".join(pdf_pages(out))
    typed = (TYPED["--patient"], TYPED["--reviewer"], "<script>alert(1)</script>", "Its end.", caption, entry)
    assert [words for words in typed if words not in " ".join(text.split())] == []
    assert text.count("paragraph.") == 700
    assert ending == "pdf" or not Page(out).tags & {"script", "i", "u", "a"}


def test_strips_are_chosen_captioned_and_struck_out(eventful, opened):
    case, editor = opened(eventful)

    def strips():
        return chosen_strips(case, editor.reading, summarise(editor.reading))

    proposed = strips()
    editor.make([StripChoice(proposed[0].t, True, "Felt"), StripChoice(proposed[1].t, False, "")])
    editor.make([StripChoice(250, True, "Mine"), StripChoice(260, True, ""), StripChoice(260, False, "")])
    assert [(strip.printed, strip.caption) for strip in strips()[:2]] == [(True, "Felt"), (False, "")]
    assert [(strip.t, strip.caption) for strip in strips()[len(proposed) :]] == [(250, "Mine")]


def test_a_night_with_a_diary_is_told_by_the_clock(eventful, tmp_path):
    (tmp_path / "diary.txt").write_text("23:59 in bed\n00:00:45 palpitations\n07:00 woke\n")
    arguments = ("--began", "2026-12-31 23:59", "--diary", tmp_path / "diary.txt")
    assert report(eventful, *arguments, "--out", tmp_path / "r.html", "--json", tmp_path / "r.json") == 0
    text, figures = Page(tmp_path / "r.html").text, json.loads((tmp_path / "r.json").read_text())
    assert "from 23:59:00 on 31 Dec 2026 to 00:04:00 on 1 Jan 2027" in text
    assert "Diary at 00:00:45 on 1 Jan: palpitations\nVentricular tachycardia" in text
    assert [entry["t"] for entry in figures["diary"]] == [0, 105, 7 * 3600 + 60]
    assert (figures["date"], figures["diary"][-1]["rhythm"]) == ("2026-12-31", "Outside the recording.")


def test_episodes_are_told_by_their_own_length_and_not_their_alarms(recorded, tmp_path):
    run = [(50.0 + 0.4 * i, "V") for i in range(3)]
    beats = [(t + 0.5, "N") for t in (*range(50), *range(51, 80), *range(85, 600))] + run
    alarms = [("NSVT", 50, 590), ("ASYSTOLE", 79.5, 88)]
    assert report(recorded(600, sorted(beats), alarms), "--out", tmp_path / "r.html") == 0
    text = Page(tmp_path / "r.html").text
    assert "3 beats in 0.8 s, at 150/min" in text and "Pause at 1:19: 6 s" in text
    assert "9 min" not in text and "8.5 s" not in text


def test_flutter_and_block_reach_the_report(recorded, tmp_path):
    words = {1: "Atrial flutter", 3: "Second-degree AV block", 5: "Complete AV block"}
    beats = [(t + 0.5, "N") for t in range(700)]
    path = recorded(700, beats, vitals=lambda at: {"rhythm": words.get(at // 100, "Normal beats")})
    assert report(path, "--out", tmp_path / "r.html", "--json", tmp_path / "r.json") == 0
    text, figures = Page(tmp_path / "r.html").text, json.loads((tmp_path / "r.json").read_text())
    assert all(f"{rhythm}: 1 episode" in text and f"{rhythm} at" in text for rhythm in words.values())
    kinds = ["atrial_flutter", "second_degree_block", "complete_block"]
    assert [episode["kind"] for episode in figures["episodes"]] == kinds
    assert [figures[kind]["total_s"] for kind in kinds] == pytest.approx([100] * 3, abs=2)
    assert "Not found: ventricular fibrillation or flutter" in text


def test_a_lethal_alarm_that_no_episode_accounts_for_is_on_the_first_page(recorded, tmp_path):
    path = recorded(100, [(t + 0.5, "N") for t in range(100)], [("ASYSTOLE", 40, 48)])
    assert report(path, "--out", tmp_path / "r.html") == 0
    assert "1 ASYSTOLE alarm (at 0:40), with no episode counted" in Page(tmp_path / "r.html").text


def test_a_flat_file_had_no_heartbeat(tmp_path):
    np.savetxt(tmp_path / "flat.csv", np.zeros(100 * 360), fmt="%.1f", header="II (mV)", comments="")
    assert (
        report(
            tmp_path / "flat.csv", "--fs", 360, "--out", tmp_path / "r.html", "--json", tmp_path / "r.json"
        )
        == 0
    )
    figures = json.loads((tmp_path / "r.json").read_text())
    assert "No heartbeat was ever seen" in Page(tmp_path / "r.html").text
    assert (figures["time"]["lost_s"], figures["pauses"]["count"]) == (100, 0)


def test_a_twelve_lead_ecg_gets_the_standard_page(tmp_path):
    signal = simulate([Segment("N", 10)]).signal[:, :1] * np.linspace(0.5, 1.5, 12)
    np.savetxt(
        tmp_path / "ecg.csv", signal, fmt="%.4f", delimiter=",", header=",".join(STANDARD_LEADS), comments=""
    )
    assert (
        report(tmp_path / "ecg.csv", "--fs", 360, "--out", tmp_path / "r.pdf", "--json", tmp_path / "r.json")
        == 0
    )
    rows = poppler("pdftotext", "-layout", "-f", "2", tmp_path / "r.pdf", "-").decode().splitlines()
    assert [row.split() for row in rows if "aV" in row] == [list(STANDARD_LEADS[row::3]) for row in range(3)]
    figures = json.loads((tmp_path / "r.json").read_text())
    assert (figures["leads"], len(figures["all_leads"])) == (["II", "V1"], 12)


def test_a_files_name_stays_text(tmp_path):
    assert report(write_csv(tmp_path / "R&amp;D.csv", 10), "--fs", 360, "--out", tmp_path / "r.html") == 0
    assert "ECG report: R&amp;D" in Page(tmp_path / "r.html").text


@pytest.mark.parametrize("duration_s", [0.3, 100])
def test_a_recording_with_nothing_analysed_claims_nothing(recorded, tmp_path, duration_s):
    path = recorded(duration_s, vitals=lambda at: None, signal=np.full((round(360 * duration_s), 2), np.nan))
    assert report(path, "--out", tmp_path / "r.html", "--json", tmp_path / "r.json") == 0
    text = Page(tmp_path / "r.html").text
    assert "could not be analysed" in text and "none found" not in text and "nan" not in text.split()
    assert json.loads((tmp_path / "r.json").read_text())["rate"]["mean_bpm"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to write"),
        (["--out", "r.docx"], "neither .html nor .pdf"),
        (["--out", "night/bed.hea/r.pdf"], "cannot write"),
        (["--json", "night/bed.jsonl"], "would overwrite"),
        (["--json", "-", "--began", "25:00"], "time of day"),
        (["--json", "-", "--diary", "gone.txt"], "cannot read gone.txt"),
        (["--json", "-", "--events", "gone.jsonl"], "cannot read gone.jsonl"),
    ],
)
def test_mistakes_get_one_line(recorded, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert report(recorded(5), *arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
