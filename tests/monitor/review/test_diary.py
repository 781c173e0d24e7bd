from datetime import date, time

import pytest

from dsp.base import BedsideError
from monitor.review.clock import Clock
from monitor.review.diary import Diary

NIGHT = Clock(8 * 3600, time(22, 40), date(2026, 3, 4))


@pytest.fixture
def read(tmp_path):
    def read_it(text, clock=NIGHT, encoding="utf-8"):
        (tmp_path / "diary.txt").write_text(text, encoding=encoding)
        diary = Diary()
        diary.add_file(tmp_path / "diary.txt", clock)
        return diary

    return read_it


@pytest.mark.parametrize(
    "line",
    [
        "01:10 übel, 2 min",
        "1:10:00 - übel, 2 min",
        "1.10 am\tübel, 2 min",
        "01h10: übel, 2 min",
        "2026-03-05T01:10 übel, 2 min",
        "05/03/2026 01:10;übel, 2 min;;",
        "3/5/26, 1:10 AM, übel, 2 min",
        '"01:10","übel, 2 min"',
        '01:10,"übel, 2 min"',
        "+2:30:00 übel, 2 min",
        "+9000 übel, 2 min",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_time_is_read_as_people_write_it(read, line, encoding):
    diary = read(f"My diary\r\nTime,Symptom\r\n\r\n{line}\r\n", encoding=encoding)
    assert diary.entries == [(9000, "übel, 2 min")]
    assert len(diary.notes) == (encoding == "cp1252")  # which is only a guess


def test_over_several_days_the_lines_go_in_order(read):
    diary = read("23:40 a\n08:40 b\n23:40 c\n", Clock(48 * 3600, time(22, 40)))
    assert [entry.t / 3600 for entry in diary.entries] == [1, 10, 25]


def test_an_entry_outside_the_recording_keeps_its_time(read):
    assert [entry.t for entry in read("22:30 before\n07:40 after").entries] == [-600, 9 * 3600]


def test_a_line_that_cannot_be_read_is_quoted(read):
    diary = read("23:00 fine\n25:70 dizzy\nlater, faint")
    assert len(diary.entries) == 1 and '"25:70 dizzy"' in diary.notes[0] and "Line 3" in diary.notes[1]


def test_a_time_after_the_words_is_not_passed_over_as_a_heading(read):
    assert "dizzy,23:45" in read("Symptom,Time\ndizzy,23:45").notes[0]


def test_without_a_clock_times_count_from_the_start_and_a_note_says_so(read):
    diary = read("12:30 dizzy", Clock(1800))
    assert diary.entries == [(750, "dizzy")] and "--began" in diary.notes[0]
    with pytest.raises(BedsideError, match="--began"):
        read("11:45 pm dizzy", Clock(1800))


@pytest.mark.parametrize(
    ("text", "message"), [("# Bedside diary, format 2\n", "update"), ("PK\0\3", "no diary")]
)
def test_other_files_are_refused(read, text, message):
    with pytest.raises(BedsideError, match=message):
        read(text)
