"""What a signal's name and unit say that it is."""

import re
from enum import Enum, auto

from replay.files.channels import mv_per_unit
from replay.files.tracks import COUNTS, Signal


class Named(Enum):
    LEAD_II = auto()  # shows P and QRS best
    LEAD = auto()
    ODD_LEAD = auto()  # a lead out of the usual set
    CLOCK = auto()
    COUNTER = auto()
    OTHER = auto()  # another sensor, or something worked out from the ECG
    NOTHING = auto()


LEADS = (Named.LEAD_II, Named.LEAD, Named.ODD_LEAD)  # the best first

SECONDS_PER_UNIT = {
    **dict.fromkeys(["min", "mins", "minutes"], 60.0),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden", "hh:mm:ss.mmm"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microsec", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanoseconds"], 1e-9),
}


def _words(*patterns: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


# But for the first, these match a name as `spaced` spells it.
_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|экг|екг|心电|心電|심전도")
_LEAD_WORD = "(?:lead|ableitung|abl|d[eé]riva[a-zçãó]+)"
_LEAD_II = re.compile(r"\b(?:ml|d|lead)?ii\b|\bll ra\b|^lead 2$")
_LEAD = re.compile(
    rf"(?:{_LEAD_WORD} ?)?(?:(?:ml ?|d)?i{{1,3}}|a ?v ?[rlf]|m?v(?: \d)?|mcl(?: \d)?|c[mcs] \d)"
    rf"|{_LEAD_WORD} (?:\d\d?|[a-z])"
    rf"|.*\b(?:l[al] [rl]a|mlii|{_LEAD_WORD} (?:i{{1,3}}|v \d))\b.*"
)
_ODD_LEAD = re.compile(r"(?:mod|ml) (?:v )?\d|v \d r|v \d v \d|vx rl|(?:i{1,3}|v \d) (?:raw|filtered)")
_BESIDE_II = (  # the chest leads that tell right from left bundle branch block, the best first
    re.compile(r"(?:.* )?(?:lead|ecg)?(?<!mod )v 1"),
    re.compile(r"(?:.* )?(?:(?:mcl|mv|mod v|ml v) 1|mcl|v)"),
    re.compile(r"(?:.* )?v 2"),
)
_NUMBERED_DERIVATION = re.compile(r"d [1-4]")  # in Italian and French; also pins and EEG electrodes
_CLOCK = _words(
    r"times?(?:tamps?)?|timer|unixtime|date(?:time)?|clock|elapsed|epoch|utc|millis|micros|nanos",
    r"(?:uhr)?zeit\w*|datum|temps|tiempo|tempo|tijd|tid|czas|время|时间\w*|時間|時刻",
)
_COUNTER = _words(r"index|idx|n ?seq|seq(?:uence)?|counter|packet|frame|row")
_SHORT_COUNTER = re.compile(r"n|nr|no|id|samples? (?:no|nr|num|number|count|id)")
# These outweigh "ECG" in a name: ECG_Status, ECG Impedance, ECG_Rate.
_NO_LEAD = _words(
    r"imp(?:ed\w*)?|status|qual\w*|sqi|contact|off|loff|leadoff|valid\w*|flags?|batt\w*|rssi|gain|config\w*",
    r"rate|hr|bpm|hrv|rri?|ibi|ecgto\w*|peaks?|onsets?|offsets?|phase|beats?|freq\w*",
    r"trig\w*|mark\w*|events?|annot\w*|labels?|class",
    r"resp\w*|rsp|acc(?:el\w*|[xyz])?|gyro?\w*|temp(?:erat\w*)?",
)
_OTHER_SENSOR = _words(
    r"e[emog]g\w*|eda\w*|gsr|pleth\w*|ppg|bvp|puls\w*|[sa]p?o 2|(?:et)?co 2|o 2",
    r"[ain]?bp|nibp|art|pap|cvp|icp|press\w*|druck",
    r"(?:air)?flow|breath\w*|atmung|thor\w*|abd\w*|snor\w*|chin|legs?|[lr]oc",
    r"force|mag|xyz|light|sound|audio|mic|digital|other|stim\w*",
)
_EEG_SITE = re.compile(r"(?:fp|af|f[ct]?|cp?|tp?|po?|o)(?: \d\d?|z)\b")
_PLAIN_WORDS = _words(
    r"raw|filtered|values?|data|signal|samples?|voltage|volts?|amplitude|ch(?:annel)?|adc|lead|\d+"
)

_OTHER_UNIT = re.compile(
    r"[km]?(?:ohms?|ω)|bpm|1?/min|hz|%.*|mmhg|cmh2o|k?pa|mbar|[uµμ]s|\w*siemens|\w*mho"
    r"|[km]?g|m/s.*|deg.*|°.*|m?l(?:/.*)?|boolean"
)
_BRACKETED = re.compile(r"(?P<name>.*?)\s*[(\[](?P<unit>[^()\[\]]+)[)\]]")
_SUFFIXED = re.compile(r"(?P<name>.+?)(?:\s*[_/,]\s*| in | |(?<=[a-z])(?=[MNU]s$))(?P<unit>[^\s_/,]+)")
_UNKNOWN_GAIN = re.compile(r"raw|adc|bit|lsb|arb|^au$", re.I)
_NO_UNIT_AT_END = re.compile(r"lead.v|.*[ _][gl]", re.I)  # a chest lead, or the left of two


def spaced(name: str) -> str:
    """Lower-case words and numbers with one space between: "ECG_leadOff2" gives "ecg lead off 2"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", parted.casefold()))


def named(signal: Signal) -> Named:
    text = signal.name if signal.sensor is None else signal.sensor
    words, unit = spaced(text), signal.unit.strip().lower()
    if _CLOCK.search(words) or words in ("t", "ts") or text.lower() in SECONDS_PER_UNIT:
        return Named.CLOCK
    if _COUNTER.search(words) or _SHORT_COUNTER.fullmatch(words) or text.endswith("#"):
        return Named.COUNTER
    if _NO_LEAD.search(words) or _OTHER_UNIT.fullmatch(unit) or unit in SECONDS_PER_UNIT:
        return Named.OTHER
    if _ECG.search(text.casefold()) or _LEAD.fullmatch(words):
        return Named.LEAD_II if _LEAD_II.search(words) else Named.LEAD
    if _ODD_LEAD.fullmatch(words) or (_NUMBERED_DERIVATION.fullmatch(words) and unit == "mv"):
        return Named.ODD_LEAD
    return Named.OTHER if _OTHER_SENSOR.search(words) or _EEG_SITE.match(words) else Named.NOTHING


def rank_as_second_lead(signal: Signal) -> int:
    """0 for V1, and more for leads that are less like it."""
    words = spaced(signal.name)
    return next((rank for rank, name in enumerate(_BESIDE_II) if name.fullmatch(words)), len(_BESIDE_II))


def is_unit(text: str) -> bool:
    unit = text.strip().lower()
    is_bare = unit in (COUNTS, "no_units", "adu", "a.u.")
    return is_bare or unit in SECONDS_PER_UNIT or bool(mv_per_unit(unit) or _OTHER_UNIT.fullmatch(unit))


def is_plain(name: str) -> bool:
    """Made only of words that signals are called by, so that it cannot be a person's name."""
    rest = _PLAIN_WORDS.sub("", spaced(name)).split()
    return bool(_LEAD.fullmatch(spaced(name)) and len(name) <= len("Lead aVR")) or all(
        named(Signal(word)) is not Named.NOTHING for word in rest
    )


def signal_called(heading: str) -> Signal:
    """Parts the unit from the name: "ECG (mV)", "ecg_uV", "time/s", or "mV" alone."""
    heading = re.sub(r"(?i)\b([mu]) (v\W?)$", r"\1\2", heading)
    if heading != "V" and mv_per_unit(heading):
        return Signal("", heading)
    if re.fullmatch(r"(Unnamed: )?\d+", heading):  # as pandas calls a column that has no name
        return Signal("")
    bracketed, suffixed = _BRACKETED.fullmatch(heading), _SUFFIXED.fullmatch(heading)
    if bracketed and (is_unit(bracketed["unit"]) or _UNKNOWN_GAIN.search(bracketed["unit"])):
        return Signal(bracketed["name"], bracketed["unit"])
    if suffixed and is_unit(suffixed["unit"]) and not _NO_UNIT_AT_END.fullmatch(heading):
        return Signal(suffixed["name"], suffixed["unit"])
    return Signal(heading)
