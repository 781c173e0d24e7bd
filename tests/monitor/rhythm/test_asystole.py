import pytest

from monitor import Limits
from monitor.rhythm.asystole import Asystole
from monitor.rhythm.episodes import Episodes


@pytest.mark.parametrize(
    ("silence_s", "noisy", "alarms"), [(4.1, False, True), (3.9, False, False), (4.1, True, False)]
)
def test_a_silence_that_passes_the_limit_between_two_checks_is_asystole(silence_s, noisy, alarms):
    episodes = Episodes()
    rule = Asystole(episodes)
    rule.add_beat(10.0, 10.4, Limits())
    if noisy:
        rule.doubt(12.0)
    rule.check(14.0, None, False, Limits())
    rule.add_beat(10.0 + silence_s, 10.4 + silence_s, Limits())
    assert episodes.has("ASYSTOLE") == alarms
