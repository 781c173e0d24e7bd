"""What a review can find in a recording. The values are those of the report's JSON and the corrections."""

from enum import StrEnum


class Kind(StrEnum):
    """The gravest first."""

    VF = "vf"
    VT = "vt"
    PAUSE = "pause"
    POSSIBLE_PAUSE = "possible_pause"
    COMPLETE_BLOCK = "complete_block"
    SECOND_DEGREE_BLOCK = "second_degree_block"
    POSSIBLE_BLOCK = "possible_block"
    AF = "af"
    FLUTTER = "atrial_flutter"
    POSSIBLE_AF = "possible_af"
    POSSIBLE_FLUTTER = "possible_flutter"
    SVT = "svt"
    SLOW_V_RUN = "slow_ventricular_run"
    SLOW_SV_RUN = "slow_supraventricular_run"
    V_COUPLET = "ventricular_couplet"
    BIGEMINY = "bigeminy"
    TRIGEMINY = "trigeminy"
    SV_COUPLET = "supraventricular_couplet"
    LOWEST_RATE = "lowest_rate"
    HIGHEST_RATE = "highest_rate"
    ST_SHIFT = "st_shift"
    LOST = "lost"


TITLES = {
    Kind.VF: "Ventricular fibrillation or flutter",
    Kind.VT: "Ventricular tachycardia",
    Kind.PAUSE: "Pause",
    Kind.POSSIBLE_PAUSE: "Possible pause",
    Kind.COMPLETE_BLOCK: "Complete AV block",
    Kind.SECOND_DEGREE_BLOCK: "Second-degree AV block",
    Kind.POSSIBLE_BLOCK: "Possible AV block",
    Kind.AF: "Atrial fibrillation",
    Kind.FLUTTER: "Atrial flutter",
    Kind.POSSIBLE_AF: "Possible atrial fibrillation",
    Kind.POSSIBLE_FLUTTER: "Possible atrial flutter",
    Kind.SVT: "Supraventricular tachycardia",
    Kind.SLOW_V_RUN: "Slow ventricular run",
    Kind.SLOW_SV_RUN: "Slow supraventricular run",
    Kind.V_COUPLET: "Ventricular couplet",
    Kind.BIGEMINY: "Ventricular bigeminy",
    Kind.TRIGEMINY: "Ventricular trigeminy",
    Kind.SV_COUPLET: "Supraventricular couplet",
    Kind.LOWEST_RATE: "Lowest rate",
    Kind.HIGHEST_RATE: "Highest rate",
    Kind.ST_SHIFT: "Greatest ST level",
    Kind.LOST: "Time lost",
}
ATRIAL = (Kind.AF, Kind.FLUTTER)
POSSIBLY_ATRIAL = (Kind.POSSIBLE_AF, Kind.POSSIBLE_FLUTTER)
BLOCKS = (Kind.COMPLETE_BLOCK, Kind.SECOND_DEGREE_BLOCK)
RHYTHMS = (Kind.VF, Kind.VT, *BLOCKS, *ATRIAL)  # these last over a span, whatever the beats' labels
RUNS = (Kind.VT, Kind.SLOW_V_RUN, Kind.V_COUPLET, Kind.SVT, Kind.SLOW_SV_RUN, Kind.SV_COUPLET)
POSSIBLE = {  # spans that are too brief to be sure of, and what each is once it is confirmed
    Kind.POSSIBLE_BLOCK: Kind.SECOND_DEGREE_BLOCK,
    Kind.POSSIBLE_AF: Kind.AF,
    Kind.POSSIBLE_FLUTTER: Kind.FLUTTER,
}
ALARM_OF = {
    Kind.VF: "VF",
    Kind.VT: "VT",
    Kind.COMPLETE_BLOCK: "AV_BLOCK",
    Kind.SECOND_DEGREE_BLOCK: "AV_BLOCK",
    Kind.AF: "AF",
    Kind.FLUTTER: "ATRIAL_FLUTTER",
}
