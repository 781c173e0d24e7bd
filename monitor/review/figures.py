"""The figures of a recording, as `--json` writes them. Times are seconds from its start; unknown is None."""

from dataclasses import dataclass

from monitor.review.variability import Variability

REPORT_FORMAT = 1


@dataclass(frozen=True)
class Time:
    duration_s: float
    analysed_s: float
    lost_s: float
    lost_s_by_cause: dict[str, float]
    device_silences: int  # a recording may stand still meanwhile, so more may be lost than it shows


@dataclass(frozen=True)
class Rate:
    mean_bpm: float | None = None
    lowest_bpm: float | None = None
    lowest_t: float | None = None
    highest_bpm: float | None = None
    highest_t: float | None = None


@dataclass(frozen=True)
class BeatCounts:
    total: int
    normal: int
    supraventricular: int
    ventricular: int
    fusion: int
    paced: int
    unclassified: int
    not_counted: int  # in lost time or VF


@dataclass(frozen=True)
class RunFigures:
    t: float
    beats: int
    bpm: float
    length_s: float


@dataclass(frozen=True)
class Ectopy:
    beats: int
    burden_percent: float | None  # of the beats counted
    couplets: int
    runs: int
    longest_run: RunFigures | None
    fastest_run: RunFigures | None
    tachycardias: int  # those of the runs that reach 100/min


@dataclass(frozen=True)
class Spells:
    count: int
    total_s: float
    burden_percent: float | None  # of the time analysed
    longest_s: float | None
    longest_t: float | None


@dataclass(frozen=True)
class Spread:
    percentile_5: float
    median: float
    percentile_95: float


@dataclass(frozen=True)
class StLevel:
    median_mv: float
    lowest_mv: float
    lowest_t: float
    highest_mv: float
    highest_t: float


@dataclass(frozen=True)
class AlarmCount:
    priority: str
    raised: int
    marked_true: int
    marked_false: int
    first_t: float | None  # of those not marked false, as is the next
    total_s: float


@dataclass(frozen=True)
class Hour:
    t: float
    analysed_s: float
    beats: int
    rate: Rate
    ventricular: int
    ventricular_runs: int
    supraventricular: int
    supraventricular_runs: int
    pauses: int
    af_s: float
    high_alarms: int
    flutter_s: float
    block_s: float


@dataclass(frozen=True)
class Summary:
    time: Time
    rate: Rate
    beats: BeatCounts
    ventricular: Ectopy
    supraventricular: Ectopy
    pause_limit_s: float
    pauses: Spells
    af: Spells
    vf: Spells
    rhythm_s: dict[str, int]  # by the words of the monitor's rhythm line, which corrections do not change
    intervals: dict[str, Spread | None]
    st: dict[str, StLevel | None]
    hrv: Variability
    alarms: dict[str, AlarmCount]  # the gravest first
    hours: list[Hour]
    beats_corrected: int
    alarms_judged: int
    vt: Spells
    svt: Spells
    atrial_flutter: Spells
    second_degree_block: Spells
    complete_block: Spells
    possible_af: Spells  # too brief to be sure of, and not in `af`
    possible_flutter: Spells
    possible_block: Spells
    possible_pauses: Spells  # they may hide beats, and are lost time
    af_rate: Rate
    left_out: dict[str, str]  # why a figure is unknown though the signal could be read
    spans_marked: int
