"""Tells the kinds of XML apart by the element that holds the ECG."""

from pathlib import Path

from dsp.base import BedsideError
from replay.files.hospital.aecg import read_aecg
from replay.files.hospital.muse import read_muse
from replay.files.hospital.philips import read_philips
from replay.files.hospital.xml_tree import parse
from replay.files.libraries import explained
from replay.files.tracks import Stored

READERS = {"restingecg": read_muse, "restingecgdata": read_philips, "annotatedecg": read_aecg}


def read_xml(path: Path, fs: float | None) -> Stored:
    with explained(path, "XML file"):
        found = [element for element in parse(path).iter() if element.tag in READERS]
        if not found:
            raise BedsideError(
                f"{path} is XML or HTML, but not of GE MUSE, Philips or HL7 aECG: export it as one of those, "
                "or as EDF or CSV"
            )
        if len(found) > 1:
            raise BedsideError(f"{path} holds {len(found)} XML documents of ECG: export one to a file")
        return READERS[found[0].tag](path, found[0], fs)
