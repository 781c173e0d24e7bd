"""What a window looks like against this patient: the last minutes of each lead, and the last few beats.

A wide or sinuous trace that the patient has always had is less alarming than one that has just begun.
"""

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import kernel
from models.window_features import N_SUMMARY, N_WINDOW_FEATURES, REST, describe_windows

FOLLOWED = np.array([0, 1, 2, 3, 4, 6, 7, 27, 28, 38, 39, 42, 43, 45, 46])  # columns of a lead's features
PACES = np.array([0.004, 0.12])  # a window: about two minutes, and about four seconds
RUN = 5  # beats
N_RUN = N_SUMMARY + 5
N_CONTEXT = 5 * len(FOLLOWED) + N_RUN + 1
CHANGES = slice(N_WINDOW_FEATURES, N_WINDOW_FEATURES + 4 * len(FOLLOWED))  # from the usual: zero at first
_RR, _DISTANCE, _NORMAL = 0, 2, 9  # columns of a beat's summary


@kernel
def _compare(leads: Floats, ends: Floats, beats: Floats, usual: Floats, seen: int, rows: Floats) -> None:
    known, width = 0, len(FOLLOWED)
    for k in range(len(leads)):
        row, last = rows[k], leads.shape[1] - 1
        swap = leads[k, last, REST] > leads[k, 0, REST]
        for place in range(2):
            lead = last if (place == 1) != swap else 0
            for i in range(width):
                value = leads[k, lead, FOLLOWED[i]]
                for span in range(2):
                    usual[span, lead, i] += max(PACES[span], 1 / (seen + k + 1)) * (
                        (value - usual[span, lead, i]) * (last > 0 or place == 0)
                    )
                    row[(2 * place + span) * width + i] = value - usual[span, lead, i]
                row[4 * width + i] = abs(leads[k, last, FOLLOWED[i]] - leads[k, 0, FOLLOWED[i]])
        while known < len(beats) and beats[known, 1] <= ends[k]:
            known += 1
        run = row[5 * width :]
        if known >= RUN:
            longest, shortest, nearest, likeliest = -9.0, 9.0, 9.0, 0.0
            for beat in range(known - RUN, known):
                summary = beats[beat, 2:]
                for i in range(N_SUMMARY):
                    run[i] += summary[i] / RUN
                if beat > known - RUN:
                    longest, shortest = max(longest, summary[_RR]), min(shortest, summary[_RR])
                nearest, likeliest = min(nearest, summary[_DISTANCE]), max(likeliest, summary[_NORMAL])
            run[N_SUMMARY], run[N_SUMMARY + 1] = longest, longest - shortest
            run[N_SUMMARY + 2], run[N_SUMMARY + 3] = nearest, likeliest
            run[N_SUMMARY + 4] = min((ends[k] - beats[known - 1, 0]) / FS, 3.0)
        run[N_RUN] = min(seen + k, 40) / 40


class WindowContext:
    def __init__(self) -> None:
        self._usual, self._seen = np.zeros((len(PACES), 2, len(FOLLOWED))), 0

    def describe(self, leads: Floats, ends: Floats, beats: Floats) -> Floats:
        """Each window's own features, then its context. A beat is its R peak, ready time and summary."""
        rows = np.zeros((len(ends), N_CONTEXT))
        leads, beats = np.ascontiguousarray(leads, dtype=float), np.ascontiguousarray(beats)
        _compare(leads, ends, beats, self._usual, self._seen, rows)
        self._seen += len(ends)
        own = describe_windows(leads, ends, beats[:, 0], beats[:, 1], beats[:, 2:])
        return np.concatenate([own, rows], axis=1)
