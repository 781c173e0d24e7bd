"""Tells a file's format by its content. Each reader is imported only when needed, to keep start-up short."""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from dsp.base import BedsideError
from replay.files.text.lines import encoding_of
from replay.files.tracks import Stored

SNIFFED_BYTES = 1024
MAX_DEPTH = 2  # a .gz in a .zip
EXPORT = "export it as EDF or CSV"
UNPACK = "unpack it, and name the recording inside"
PICTURE = "it holds a picture of an ECG at best, so export the samples as EDF or CSV"


@dataclass(frozen=True)
class Format:
    """Known by how it starts; failing that, by the ending of its name."""

    what: str  # its reader as "module:function", or else its name for the refusal
    start: bytes | None
    endings: str = ""
    cure: str = EXPORT


# A version and texts, then the header's size, the count and length of records, and the count of signals.
_EDF_START = rb"(?:0[ \0]{7}|\xffBIOSEMI).{176}[ \d\0]{8}.{44}[- \d\0]{8}[ \d.,\0]{8}[ \d\0]{4}"
# A revision from 30 to 200, the header's size and the count of channels, in either byte order.
_ACQ_START = rb"..(?:[\x1e-\xc8]\0{3}..\0\0[^\0]\0|\0{3}[\x1e-\xc8]\0\0..\0[^\0])[\0-\x03]{2}"
# Its mark, or else the first section's pointer to itself.
_SCP_START = rb".{16}SCPECG|.{8}\0\0.{12}\0\0.{4}\x07\0\0\0"
READ = (
    Format("edf_file:read_edf", _EDF_START, ".edf .bdf"),
    Format("ishne_file:read_ishne", rb"ISHNE1\.0"),
    Format("dicom_file:read_dicom", rb".{128}DICM", ".dcm"),
    Format("xdf_file:read_xdf", rb"XDF:"),
    Format("numpy_file:read_npy", rb"\x93NUMPY"),
    Format("hdf5_file:read_hdf5", rb"(?:.{512})?\x89HDF\r\n"),
    Format("matlab_file:read_matlab", rb"MATLAB 5|.{124}(?:\0\x01IM|\x01\0MI)", ".mat"),
    Format("acq_file:read_acq", _ACQ_START, ".acq"),
    Format("hospital.scp_file:read_scp", _SCP_START, ".scp"),
    Format("parquet_file:read_parquet", rb"PAR1"),
    Format("wav_file:read_wav", rb"(?:RIF[FX]|RF64)....WAVE"),
)
REFUSED = (
    Format("an MFER file", rb"@ MFR ", ".mwf"),
    Format("Apple Health's index", rb".*HealthData", cure="name a file in its electrocardiograms folder"),
    Format("an ISHNE annotation file", rb"ANN  1\.0", cure="name the recording beside it"),
    Format("a Kardia ATC file", rb"ALIVE\0", ".atc"),
    Format("a GDF file", rb"GDF \d", ".gdf"),
    Format("a BrainVision file", rb".{0,3}Brain ?Vision", ".vhdr .vmrk .eeg"),
    Format("an MNE FIF file", None, ".fif"),
    Format("a LabChart document", None, ".adicht .adidat", "export it as text or MATLAB"),
    Format("a Spike2 file", rb"..\(C\) CED", ".smr .smrx"),
    Format("an Axon ABF file", rb"ABF[ 2]"),
    Format("a LabVIEW TDMS file", rb"TDSm"),
    Format("a Garmin FIT file", rb".{8}\.FIT"),
    Format("a VitalDB file", None, ".vital"),
    Format("an SQLite database", rb"SQLite format"),
    Format(
        "a Python pickle",
        rb"\x80[\x02-\x05]",
        ".pkl .pickle",
        "loading one runs its code, so save it as .npy",
    ),
    Format("an old Excel or Office file", rb"\xd0\xcf\x11\xe0", cure="save it as .xlsx or CSV"),
    Format("an OpenDocument file", rb"PK.{28}mimetype", cure="save it as .xlsx or CSV"),
    Format("a FLAC file", rb"fLaC", cure="if it is a WFDB signal file, put its .hea header beside it"),
    Format("a PDF document", rb"%PDF", cure=PICTURE),
    Format("an image", rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", cure=PICTURE),
    Format(
        "an archive other than .zip or .gz",
        rb".{257}ustar|BZh\d|7z\xbc|\xfd7zXZ|Rar!|\x28\xb5\x2f\xfd",
        cure=UNPACK,
    ),
)


# Known by their first letters, in any encoding.
MARKUP = {
    "hospital.xml_file:read_xml": r"\s*<[?!A-Za-z]",
    "json_file:read_json": r"\s*(?:\[\s*)*\{\s*\"|\s*\[\s*\[[^\]]*(?:\]\s*,|$)",
}


def read_file(path: Path, fs: float | None, depth: int = 0) -> Stored:
    """`fs` is the user's rate, which spares a table its time column. `depth` counts enclosing archives."""
    if path.suffix == ".hea":
        from replay.files.wfdb_file import read_wfdb

        return read_wfdb(path.with_suffix(""))
    with path.open("rb") as file:
        start = file.read(SNIFFED_BYTES)
    if not start:
        raise BedsideError(f"{path} is empty: copy or export it again")
    known = (*READ, *REFUSED)
    found = (
        _zipped(path, start)
        or next((each for each in known if each.start and re.match(each.start, start, re.S)), None)
        or next((each for each in known if path.suffix.lower() in each.endings.split()), None)
    )
    if not found and start.startswith((b"\x1f\x8b", b"PK\x03", b"PK\x05")):
        return _unpack(path, start.startswith(b"PK"), fs, depth)
    if found in REFUSED:
        raise BedsideError(f"{path} is {found.what}, which Bedside does not read: {found.cure}")
    module, _, function = (found.what if found else _text_reader(path, start)).partition(":")
    stored: Stored = getattr(import_module(f"{__package__}.{module}"), function)(path, fs)
    return stored


def _text_reader(path: Path, start: bytes) -> str:
    text = start.decode(encoding_of(start), "ignore").lstrip("\ufeff")
    by_name = "json_file:read_json" if path.suffix.lower() == ".json" else "text_file:read_text"
    return next((reader for reader, opening in MARKUP.items() if re.match(opening, text)), by_name)


def _unpack(path: Path, is_zip: bool, fs: float | None, depth: int) -> Stored:
    from replay.files.archive import read_gzip, read_zip

    if depth >= MAX_DEPTH:
        raise BedsideError(f"{path} is an archive within archives: {UNPACK}")
    return (read_zip if is_zip else read_gzip)(path, lambda unpacked: read_file(unpacked, fs, depth + 1))


def _zipped(path: Path, start: bytes) -> Format | None:
    if not start.startswith(b"PK"):
        return None
    try:
        with ZipFile(path) as archive:
            names = archive.namelist()
    except BadZipFile:
        names = []
    if "xl/workbook.xml" in names or path.suffix.lower() == ".xlsx":
        return Format("xlsx_file:read_xlsx", None)
    return (
        Format("numpy_file:read_npz", None)
        if names and all(n.endswith(".npy") for n in names) and path.suffix.lower() != ".zip"
        else None
    )
