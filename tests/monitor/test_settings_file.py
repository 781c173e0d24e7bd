import pytest

from monitor import BedsideError, Limits, Settings
from monitor.settings_file import load_settings, save_settings


@pytest.mark.parametrize(
    "settings",
    [
        Settings(),
        Settings(Limits(vt_beats=6), mains=50),
        Settings(Limits(alarms_off=("AF", "VT")), paced=True),
    ],
)
def test_saved_settings_load_the_same(tmp_path, settings):
    save_settings(settings, tmp_path / "s.toml")
    assert load_settings(tmp_path / "s.toml") == settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_encodings(tmp_path, encoding):
    (tmp_path / "s.toml").write_text("mains = 60", encoding=encoding)
    assert load_settings(tmp_path / "s.toml").mains == 60


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[limits]\nvt_beat = 4", "use vt_beats"),
        ("[limits]\nvt_beats = 4.5", "vt_beats is 4.5"),
        ("[limits]\nasystole_s = nan", "asystole_s is nan"),
        ("[limits]\nvf_s = true", "vf_s is True"),
        ("[limits]\nbrady_bpm = 130", "under tachy_bpm"),
        ("vf_s = 3", "wrong place"),
        ("mains = 55", "mains is 55"),
        ("format = 2", "format is 2.*update Bedside"),
        ('format = "1"', "write format = 1, a number without quotes$"),
        ("format = 0", "write format = 1"),
        ('paced = "no"', "paced is 'no'"),
        ('[limits]\nalarms_off = "AF"', "give a list"),
        ('[limits]\nalarms_off = ["VF"]', "'VF', which cannot be switched off"),
        ('[limits]\nalarms_off = ["ASYSTOLE"]', "cannot be switched off"),
        ('[limits]\nalarms_off = ["LEAD_OFF"]', "cannot be switched off"),
        ('[limits]\nalarms_off = [["AF"]]', "is no alarm"),
        ("mains 50", "not valid TOML"),
    ],
)
def test_a_mistake_names_itself(tmp_path, text, named):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(BedsideError, match=named):
        load_settings(tmp_path / "s.toml")
