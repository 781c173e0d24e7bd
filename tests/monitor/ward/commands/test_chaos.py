"""Faults and nurses in a seeded order, at a station with two beds of its own and two from another computer.

No lethal rhythm may go 10 s neither shown and sounded under its own bed, nor covered by a technical alarm.
"""

import random
import signal
import time
from dataclasses import dataclass

import pytest

IN_TIME_S = 10
TONES_APART_S = 9  # a high alarm's are 8 s apart
CLEARS_S = 30  # an alarm outlasts its rhythm by less
LETHAL = ("*** VF", "*** VT", "*** ASYSTOLE")
TECHNICAL = ("NO SIGNAL", "MONITOR FAULT", "LEAD OFF", "NOISE")
LOCAL, REMOTE = ("1", "2"), ("3", "4")
MISHAPS = (
    *("lag", "backlog", "stall_network", "stall_beds", "stall_broker"),
    *("restart_beds", "restart_broker", "restart_station", "replug_local", "replug_remote"),
    *("pause", "pause_at_bedside", "acknowledge", "admit", "stand_by", "discharge"),
)
MISHAPS_A_ROUND = 4


@dataclass
class Arrest:
    bed: str
    began_s: float
    ended_s: float = float("inf")


class Chaos:
    def __init__(self, seed, mosquitto, proxy, board, usb, exchange, ward_file, window):
        self.rng, self.broker, self.exchange = random.Random(seed), mosquitto, exchange
        self.proxies = proxy(), proxy()
        # The local boards can be told apart, and the remote ones cannot.
        self.boards = {
            name: board(name, serial_number=f"DM{name}" * (name in LOCAL)) for name in LOCAL + REMOTE
        }
        self.ports = {name: each.port for name, each in self.boards.items()}
        here = ward_file({name: self.boards[name] if name in LOCAL else None for name in self.boards})
        there = ward_file({name: self.boards[name] for name in REMOTE}, "there.toml")
        self.open_station = lambda: window("ward", here, "--broker", self.proxies[0].url, usb=str(usb))
        self.open_beds = lambda: window("ward", there, "--publish", self.proxies[1].url)
        self.station, self.beds = self.open_station(), self.open_beds()
        self.screens, self.arrests, self.story = [self.station], [], []
        self.hushed_s = []  # when a nurse pressed a key at the station

    def bedside_of(self, name):
        return self.station if name in LOCAL else self.beds

    def wait(self, *seconds):
        time.sleep(self.rng.choice(seconds))

    def lag(self):
        self.rng.choice(self.proxies).lag_s += self.rng.choice([1.5, 3])

    def backlog(self):
        self.rng.choice(self.proxies).add_backlog(self.rng.choice([1.5, 3, 12]))

    def stall_network(self):
        slow = self.rng.choice(self.proxies)
        slow.lag_s += 100
        self.wait(1.5, 3, 6)
        slow.lag_s -= 100

    def stall(self, process):
        process.send_signal(signal.SIGSTOP)
        self.wait(1.5, 4, 11)
        process.send_signal(signal.SIGCONT)

    def stall_beds(self):
        self.stall(self.beds.process)

    def stall_broker(self):
        self.stall(self.broker.process)

    def restart_beds(self):
        self.rng.choice([self.beds.kill, self.beds.stop])()
        self.put_boards_back(REMOTE)
        self.beds = self.open_beds()

    def restart_broker(self):
        self.broker.kill()
        self.wait(0, 3)
        self.broker.start()

    def restart_station(self):
        self.station.kill()
        self.put_boards_back(LOCAL)
        self.station = self.open_station()
        self.screens.append(self.station)

    def replug_local(self):
        self.replug(self.station, LOCAL)

    def replug_remote(self):
        self.replug(self.beds, REMOTE)

    def replug(self, screen, names):
        """Under running beds: none could know that boards with no identity were exchanged before it began."""
        screen.until(lambda: all(screen.now.bed(name).get("open") for name in names))
        self.exchange(*(self.boards[name] for name in names), lambda: self.wait(0.5, 3))

    def put_boards_back(self, names):
        """Only a running bed can follow its board. A start or a confirmation takes it as it is."""
        if self.boards[names[0]].port != self.ports[names[0]]:
            self.exchange(*(self.boards[name] for name in names))

    def pause(self):
        self.hushed_s.append(self.station.press("M")["wall_s"])

    def pause_at_bedside(self):
        self.beds.press("M")

    def acknowledge(self):
        self.hushed_s.append(self.station.press("A")["wall_s"])

    def admit(self):
        self.change_patient("Ctrl+A")

    def stand_by(self):
        self.change_patient("Ctrl+B")

    def discharge(self):
        self.change_patient("Ctrl+D")

    def change_patient(self, key):
        """In a bed whose patient is well. The next arrest may be in it."""
        ill = {arrest.bed for arrest in self.arrests if arrest.ended_s > time.monotonic()}
        name = self.rng.choice([name for name in self.boards if name not in ill])
        self.bedside_of(name).agree_to(key, name)
        self.changed = name

    def begin_arrest(self):
        well = [name for name, each in self.boards.items() if each.rhythm == "N"]
        name = self.changed if self.changed in well else self.rng.choice(well)
        unwatched = (
            any(w in self.bedside_of(name).now.says(name) for w in ("STANDBY", "EMPTY"))
            or name == self.changed
        )
        # A flat line is what an absent patient gives.
        rhythm = self.rng.choice(["VF", "VT"] if unwatched else ["VF", "VT", "ASYS"])
        self.boards[name].play(rhythm)
        self.arrests.append(Arrest(name, time.monotonic()))
        self.story.append(f"{rhythm} in {name}")

    def play_round(self, mishaps):
        """The last round's arrest goes on meanwhile, so that there is something to pause and acknowledge."""
        self.changed = None
        steps = [*mishaps]
        steps.insert(self.rng.randrange(len(steps)), "begin_arrest")
        for step in steps:
            self.story.append(step)
            getattr(self, step)()
            self.wait(0, 1, 3)
        arrest = self.arrests[-1]
        time.sleep(max(0, arrest.began_s + IN_TIME_S + 1 - time.monotonic()))
        self.mend()
        # It must come out from behind any technical alarm.
        self.station.until(lambda: shows(self.station.now, arrest.bed, LETHAL))
        for earlier in self.arrests[:-1]:
            if earlier.ended_s > time.monotonic():
                self.boards[earlier.bed].play("N")
                earlier.ended_s = time.monotonic()

    def mend(self):
        for each in self.proxies:
            each.lag_s = 0
        self.put_boards_back(REMOTE)
        for name in REMOTE:
            self.beds.until(
                lambda name=name: (
                    self.beds.now.bed(name)["fields"] and "NO SIGNAL" not in self.beds.now.says(name)
                )
            )
            self.beds.agree_to("Ctrl+K", name)
        self.station.until(
            lambda: not any("NO SIGNAL" in self.station.now.says(name) for name in self.boards)
        )

    def longest_unannounced_s(self, arrest):
        """Time in which the station was not running is left out."""
        longest_s = 0.0
        for screen in self.screens:
            pictures = [each for each in screen.lines if arrest.began_s < each["wall_s"] < arrest.ended_s]
            announced_s = pictures[0]["wall_s"] if pictures else 0.0
            shown_s, sounded_s, answered = float("inf"), float("-inf"), False
            for picture in pictures:
                now_s, lethal = picture["wall_s"], shows(picture, arrest.bed, LETHAL)
                shown_s = min(shown_s, now_s) if lethal else float("inf")
                sounded_s = now_s if "high" in picture["tones"] else sounded_s
                was_sounded = sounded_s >= shown_s - 0.5  # a tone may come a picture before its alarm
                answered = was_sounded and any(shown_s <= pressed_s <= now_s for pressed_s in self.hushed_s)
                heard = was_sounded and (answered or now_s - sounded_s < TONES_APART_S)
                if heard or shows(picture, arrest.bed, TECHNICAL):
                    announced_s = now_s
                longest_s = max(longest_s, now_s - announced_s)
        return longest_s

    def misplaced(self):
        """Beds that showed a lethal rhythm which was not theirs, with nothing to put it in doubt."""

        def is_theirs(name, now_s):
            return any(a.bed == name and a.began_s < now_s < a.ended_s + CLEARS_S for a in self.arrests)

        found = set()
        for screen in self.screens:
            doubted_s = dict.fromkeys(self.boards, float("-inf"))
            for picture in screen.lines:
                for name in self.boards:
                    now_s = picture["wall_s"]
                    doubted_s[name] = now_s if shows(picture, name, TECHNICAL) else doubted_s[name]
                    sure = now_s - doubted_s[name] > (IN_TIME_S if name in REMOTE else 0)
                    if shows(picture, name, LETHAL[:2]) and sure and not is_theirs(name, now_s):
                        found.add(name)
        return found


def shows(picture, name, alarms):
    fields = (field for field in picture.bed(name)["fields"] if "| ended |" not in field)
    return any(alarm in field for field in fields for alarm in alarms)


@pytest.mark.parametrize("seed", [0])
def test_no_order_of_mishaps_hides_a_new_arrest(
    seed, mosquitto, proxy, board, usb, exchange, ward_file, window
):
    chaos = Chaos(seed, mosquitto, proxy, board, usb, exchange, ward_file, window)
    chaos.station.calm(*chaos.boards)
    mishaps = chaos.rng.sample(MISHAPS, len(MISHAPS))
    for first in range(0, len(mishaps), MISHAPS_A_ROUND):
        chaos.play_round(mishaps[first : first + MISHAPS_A_ROUND])
    unannounced_s = [round(chaos.longest_unannounced_s(arrest), 1) for arrest in chaos.arrests]
    print(seed, chaos.story, unannounced_s)
    assert max(unannounced_s) < IN_TIME_S
    assert not chaos.misplaced()
