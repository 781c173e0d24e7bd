import inspect

import pytest

from dsp.base import BedsideError
from monitor.cli.run import run
from monitor.cli.ward_file import ANALYSIS_KEYS, INPUT_KEYS, load_ward, save_ward
from monitor.ward.plan import BedPlan

WARD = """format = 1
# the east wing
[[bed]]
name = 4
input = "/dev/serial/by-id/none"
device = "olimex"
leads = "II, V1"
settings = "bed4.toml"
notch_q = 20

[[bed]]
name = "Zoë's room"
input = "night.csv"
fs = 250
speed = "max"
start = "1:30"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "bed4.toml").write_text("mains = 50\n[limits]\ntachy_bpm = 150\n")
    (tmp_path / "ward.toml").write_text(WARD, encoding="utf-8")
    return tmp_path / "ward.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bed_takes_the_flags_of_run_and_paths_from_its_file(path, encoding):
    path.write_text(WARD, encoding=encoding, newline="\r\n")
    port, replay = load_ward(path)
    assert (port.name, port.options) == ("4", {"device": "olimex", "leads": ["II", "V1"]})
    assert (port.settings.mains, port.settings.notch_q, port.settings.limits.tachy_bpm) == (50, 20, 150)
    assert (replay.name, replay.spec) == ("Zoë's room", str(path.with_name("night.csv")))
    assert (replay.speed, replay.start_s) == (None, 90)


def test_every_input_and_analysis_flag_of_run_is_a_key():
    options = {
        name: flag.annotation.__metadata__[0] for name, flag in inspect.signature(run).parameters.items()
    }
    flags = {name for name, option in options.items() if option.rich_help_panel in ("Input", "Analysis")}
    assert flags - {*INPUT_KEYS, *ANALYSIS_KEYS} == {"settings_file"}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("format = 1", "format = 2", "update Bedside"),
        ('"Zoë\'s room"', '" 4"', "two beds are named '4'"),
        ("name = 4", "", "number 1: it has no name"),
        ("name = 4", 'name = "a\\nb"', "printable"),
        ("notch_q", "notch-q", "bed 4: no setting is called 'notch-q': use notch_q"),
        ("fs = 250", 'fs = "250"', "fs is '250': give a number"),
        ('"olimex"', '"olimax"', "olimax"),
        ('"bed4.toml"', '"bed5.toml"', "bed5.toml"),
        ('"max"', "0", "speed"),
        ("[[bed]]", "[[beds]]", "use bed"),
        (WARD, '[bed]\nname = "4"', r"\[\[bed\]\]"),
    ],
)
def test_a_mistake_names_itself(path, old, new, said):
    path.write_text(WARD.replace(old, new), encoding="utf-8")
    with pytest.raises(BedsideError, match=said):
        load_ward(path)


def test_a_remote_bed_keeps_its_place_in_a_saved_ward(path):
    path.write_text(WARD.replace("# the east wing", "[[bed]]\nname = 7\nremote = true"), encoding="utf-8")
    save_ward(load_ward(path), path)
    assert [(plan.name, plan.remote) for plan in load_ward(path)] == [
        ("7", True),
        ("4", False),
        ("Zoë's room", False),
    ]


def test_a_saved_ward_opens_the_same_and_the_old_file_is_kept(path):
    plans = load_ward(path)
    save_ward([*plans, BedPlan("5", "sim:vt", {"leads": ["V5"]})], path)
    *same, added = load_ward(path)
    assert same == plans
    assert (added.spec, added.options) == ("sim:vt", {"leads": ["V5"]})
    assert '"bed4.toml"' in path.read_text(encoding="utf-8")  # so the folder can still be moved
    assert path.with_name("ward.toml.old").read_text(encoding="utf-8") == WARD
