"""Runs the protocols of the chosen methods, then scores their causal forms."""

from collections.abc import Callable, Iterator

from models import methods
from monitor.lab.reproduce import ischemia, kurtogram, notch, ventricular, wavelet
from monitor.lab.reproduce.study import Findings, Study

# A paper's title in the output, its protocol, and the methods that come from it.
PAPERS: dict[str, tuple[Callable[[Study], Findings], tuple[str, ...]]] = {
    "kurtogram": (kurtogram.run, ("kurtogram-knn",)),
    "wavelet": (wavelet.run, ("wavelet-svm", "wavelet-ffnn")),
    "qrs": (notch.run, ("qrs-linear",)),
    "six-domain": (ventricular.run, ("six-domain",)),
    "coherence": (ischemia.run, ("coherence",)),
}


def reproduce(study: Study, names: list[str]) -> Iterator[tuple[str, Findings]]:
    """Each part as it is finished. Ischemia's protocol holds its own test on unseen patients."""
    for title, (protocol, members) in PAPERS.items():
        if set(members) & set(names):
            yield title, protocol(study)
    for role in methods.ROLES:
        chosen = [name for name in methods.names(role) if name in names]
        if chosen and study.minutes and role != "ischemia":
            from monitor.lab.reproduce import unseen  # the only part that needs the engine

            yield f"{role} models", Findings([unseen.compare(study, role, chosen)])
