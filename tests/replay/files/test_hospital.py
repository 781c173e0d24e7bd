import base64
import struct
from binascii import crc_hqx
from datetime import datetime

import numpy as np
import pytest

from dsp.base import BedsideError
from replay.inputs import examine, open_source, read_all

PERSON = "Müstermann"
BEGAN = datetime(2024, 3, 1, 10, 20, 30)
EIGHT = {"I": 0.5, "II": 1, "V1": -0.7, "V2": -0.4, "V3": 0.3, "V4": 0.8, "V5": 1.1, "V6": 0.9}
TWELVE = {"I": 0.5, "II": 1, "III": 0.5, "aVR": -0.75, "aVL": 0, "aVF": 0.75} | EIGHT
R_PEAK, MEDIAN = 60, 150  # samples of a median beat


@pytest.fixture
def path(tmp_path):
    """With no ending, since a format is known by its content."""
    return tmp_path / "recording"


@pytest.fixture
def rest(ecg):
    return ecg[:2500]


def counts_of(ecg, lead, uv=5):
    return np.rint(ecg * TWELVE[lead] * 1000 / uv).astype(int)


def base64_of(content):
    return base64.encodebytes(
        content if isinstance(content, bytes) else content.astype("<i2").tobytes()
    ).decode()


def muse(ecg, kinds=("Median", "Rhythm")):
    def waveform(kind):
        part = ecg[:MEDIAN] if kind == "Median" else ecg
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(part)}</LeadSampleCountTotal><LeadID>{lead}</LeadID>"
            "<LeadAmplitudeUnitsPerBit>4.88</LeadAmplitudeUnitsPerBit>"
            "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<WaveFormData>{base64_of(counts_of(part, lead, 4.88))}</WaveFormData></LeadData>"
            for lead in EIGHT
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientDemographics><PatientLastName>{PERSON}</PatientLastName></PatientDemographics>"
        "<TestDemographics><AcquisitionTime>10:20:30</AcquisitionTime>"
        f"<AcquisitionDate>03-01-2024</AcquisitionDate></TestDemographics>{''.join(map(waveform, kinds))}"
        "</RestingECG>"
    )


def xli(lead):
    """Second differences, the high bytes before the low, as LZW codes of 10 bits that are all literals."""
    bends = 2 * lead[1:-1] - lead[:-2] - lead[2:]
    words = np.concatenate([lead[:2], bends[1:] + 64, [0]]).astype(">i2").tobytes()
    bits = "".join(f"{code:010b}" for code in [*words[::2], *words[1::2], 1023])
    packed = np.packbits(np.array(list(bits), int)).tobytes()
    return struct.pack("<ihh", len(packed), 1, bends[0]) + packed


def philips(ecg, compressed=True):
    pulse = np.repeat([0, 200, 0], [175, 50, 25])
    i, ii, iii, avr, avl, avf, *chest = leads = [np.append(counts_of(ecg, lead), pulse) for lead in TWELVE]
    if compressed:
        pytest.importorskip("sierraecg")
        left_over = [ii - i - iii, -avr - (i + ii) // 2, (i - iii) // 2 - avl, (ii + iii) // 2 - avf]
        content = b"".join(map(xli, [i, ii, *left_over, *chest]))
        stated = 'compressflag="True" compressmethod="XLI"'
    else:
        content = np.concatenate(leads)
        stated = 'numberofleads="12" leadlabels="I II III aVR aVL aVF C1 C2 C3 C4 C5 C6 V3R"'
    return (
        '<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="http://www3.medical.philips.com">'
        '<dataacquisition date="2024-03-01" time="10:20:30"><signalcharacteristics>'
        "<samplingrate>250</samplingrate><signalresolution>5</signalresolution>"
        "<acquisitiontype>STD-12</acquisitiontype><numberchannelsallocated>12</numberchannelsallocated>"
        f"</signalcharacteristics></dataacquisition><patient><lastname>{PERSON}</lastname></patient>"
        f'<waveforms><parsedwaveforms {stated} dataencoding="Base64" durationperchannel="11000">'
        f"{base64_of(content)}</parsedwaveforms>"
        f'<repbeats><repbeat leadname="I">{base64_of(i[:MEDIAN])}</repbeat></repbeats></waveforms>'
        "</restingecgdata>"
    )


def sequence_set(ecg, leads=TWELVE, head="20240301102030.000"):
    sequences = "".join(
        f'<component><sequence><code code="MDC_ECG_LEAD_{lead.upper()}"/><value xsi:type="SLIST_PQ">'
        '<origin value="-0.1" unit="mV"/><scale value="5" unit="uV"/>'
        f"<digits>{' '.join(map(str, counts_of(ecg, lead) + 20))}</digits></value></sequence></component>"
        for lead in leads
    )
    return (
        '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value xsi:type="GLIST_TS">'
        f'<head value="{head}"/><increment value="4" unit="ms"/></value></sequence></component>'
        f"{sequences}</sequenceSet></component>"
    )


def aecg(ecg, *rhythms):
    beat = f'<code code="REPRESENTATIVE_BEAT"/>{sequence_set(ecg[:MEDIAN])}'
    series = "".join(
        f'<component><series><code code="RHYTHM"/>{sets}'
        f"<derivation><derivedSeries>{beat}</derivedSeries></derivation></series></component>"
        for sets in rhythms or [sequence_set(ecg)]
    )
    return (
        '<AnnotatedECG xmlns="urn:hl7-org:v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
        f"<subjectDemographicPerson><name>{PERSON}</name></subjectDemographicPerson>"
        f"<component><series>{beat}</series></component>{series}</AnnotatedECG>"
    )


def huffman(values, own_table):
    def code(value):
        if own_table:  # a switch to the second table, and there an escape that switches back
            return "0" if not value else f"1 0{value & 0xFFFF:016b} 1".replace(" ", "")
        if abs(value) <= 8:
            return "1" * abs(value) + "0" + ("" if not value else "01"[value < 0])
        return f"1111111110{value & 0xFF:08b}" if abs(value) < 128 else f"1111111111{value & 0xFFFF:016b}"

    return np.packbits(np.array(list("".join(map(code, values.tolist()))), int)).tobytes()


def scp(ecg, differences=2, table="default", subtracted=False, bimodal=False, rhythm=True):
    def waves(leads, interval_us, flag=False):
        packed = []
        for lead in leads:
            stored = np.append(lead[:differences], np.diff(lead, differences))
            packed.append(huffman(stored, table == "own") if table else stored.astype("<i2").tobytes())
        header = struct.pack("<HHB?8H", 5000, interval_us, differences, flag, *map(len, packed))
        return header + b"".join(packed)

    tops = (ecg > 0.8) & (ecg > np.roll(ecg, 1)) & (ecg >= np.roll(ecg, -1))
    peaks = [at for at in np.flatnonzero(tops) if R_PEAK <= at < len(ecg) - MEDIAN]
    leads = [counts_of(ecg, lead) for lead in EIGHT]
    medians = [lead[peaks[0] - R_PEAK :][:MEDIAN].copy() for lead in leads]
    whole = [(at // 4 * 4 - 20, at // 4 * 4 + 24) for at in np.flatnonzero(tops)]
    for number, median in enumerate(medians):
        for at in peaks if subtracted else ():
            leads[number][at - R_PEAK :][:MEDIAN] -= median
        if bimodal:
            parts = np.split(leads[number], np.ravel(whole))
            parts[::2] = [part.reshape(-1, 4).mean(axis=1).round().astype(int) for part in parts[::2]]
            leads[number] = np.concatenate(parts)
    own_codes = [[(1, 1, 1, 0, 0), (1, 1, 0, 2, 1)], [(1, 17, 1, 0, 0), (1, 1, 0, 1, 1)]]
    own = b"".join(b"\2\0" + b"".join(struct.pack("<BBBhI", *code) for code in codes) for codes in own_codes)
    name = PERSON.encode("latin-1") + b"\0"
    sections = {
        1: struct.pack(f"<BH{len(name)}s", 0, len(name), name)
        + struct.pack("<BHHBB BHBBB BH", 25, 4, 2024, 3, 1, 26, 3, 10, 20, 30, 255, 0),
        2: {"default": struct.pack("<H", 19999), "own": b"\2\0" + own, None: None}[table],
        3: bytes([8, 0b1000100 | subtracted])
        + b"".join(struct.pack("<IIB", 1, len(ecg), n) for n in range(1, 9)),
        4: struct.pack("<3H", 4 * MEDIAN, R_PEAK + 1, len(whole))
        + b"".join(struct.pack("<HIII", 0, at - R_PEAK + 1, at + 1, at - R_PEAK + MEDIAN) for at in peaks)
        + struct.pack("<HIII", 1, 1, 9, 99) * (len(whole) - len(peaks))  # another kind of beat
        + b"".join(struct.pack("<II", first + 1, stop) for first, stop in whole),
        5: waves(medians, 4000),
        6: waves(leads, 16_000 if bimodal else 4000, bimodal) if rhythm else None,
    }
    return scp_record({number: body for number, body in sections.items() if body})


def scp_record(bodies):
    def checked(content):
        return struct.pack("<H", crc_hqx(content, 0xFFFF)) + content

    def section(number, body):
        body += bytes(len(body) % 2)
        return checked(
            struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG" * (not number)) + body
        )

    sections = [section(*item) for item in bodies.items()]
    sizes = [16 + 10 * (1 + len(sections)), *map(len, sections)]
    places = zip([0, *bodies], sizes, 7 + np.cumsum([0, *sizes]))
    content = section(0, b"".join(struct.pack("<HII", *place) for place in places)) + b"".join(sections)
    return checked(struct.pack("<I", 6 + len(content)) + content)


WRITERS = {
    "MUSE": lambda ecg: muse(ecg).encode("latin-1"),
    "MUSE, saved again": lambda ecg: ("\r\n" + muse(ecg).replace("4.88", "4,88")).encode("utf-8-sig"),
    "Philips": lambda ecg: philips(ecg).encode("utf-16"),
    "Philips, not compressed": lambda ecg: philips(ecg, compressed=False).encode(),
    "aECG": lambda ecg: aecg(ecg).encode(),
    "SCP": scp,
    "SCP, plain": lambda ecg: scp(ecg, 0, None),
    "SCP, own tables": lambda ecg: scp(ecg, 1, "own"),
    "SCP, median subtracted": lambda ecg: scp(ecg, subtracted=True),
    "SCP, bimodal": lambda ecg: scp(ecg, subtracted=True, bimodal=True),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_all_twelve_leads_of_the_rhythm_open_and_nobody_is_named(path, rest, kind):
    path.write_bytes(WRITERS[kind](rest))
    source = open_source(path, every_lead=True)
    info = source.info
    assert (info.analysed, sorted(info.leads)) == (("II", "V1"), sorted(TWELVE))
    assert (info.fs, info.calibrated, info.began, info.warnings) == (250, True, BEGAN, ())
    expected = np.outer(rest, [TWELVE[lead] for lead in info.leads])
    np.testing.assert_allclose(read_all(source), expected, atol=0.06 if "bimodal" in kind else 0.006)
    assert PERSON[2:] not in repr(examine(path))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_export_plays_or_is_refused_in_one_line(path, rest, kind):
    whole, random = WRITERS[kind](rest), np.random.default_rng(0)
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(BedsideError, match="no readable"):
        open_source(path)
    for _ in range(8):
        scrambled = bytearray(whole)
        scrambled[random.integers(22, 900)] = random.integers(256)
        path.write_bytes(scrambled)
        try:
            assert read_all(open_source(path)).size
        except BedsideError as error:
            assert "\n" not in str(error) and PERSON[2:] not in str(error)


def test_a_median_beat_is_never_taken_for_the_rhythm(path, rest):
    unmarked = muse(rest, ["Median"]).replace("Median", "")
    for content in (
        muse(rest, ["Median"]).encode(),
        unmarked.encode(),
        aecg(rest, "").encode(),
        scp(rest, rhythm=False),
    ):
        path.write_bytes(content)
        with pytest.raises(BedsideError, match="no rhythm"):
            open_source(path)


@pytest.mark.parametrize("entity", ['"lol"', 'SYSTEM "other.txt"'])
def test_entities_are_not_expanded(path, entity):
    path.with_name("other.txt").write_text("250")
    path.write_text(f"<!DOCTYPE RestingECG [<!ENTITY a {entity}>]><RestingECG>&a;</RestingECG>")
    with pytest.raises(BedsideError, match="entities"):
        open_source(path)


def test_leads_recorded_in_turn_lie_at_their_own_times(path, rest):
    later = sequence_set(rest[1250:], ["V1"], "20240301102035")
    path.write_text(aecg(rest, sequence_set(rest[:1250], ["I", "II"]) + later + sequence_set(rest, ["II"])))
    signal = read_all(open_source(path))
    np.testing.assert_allclose(signal[:, 0], rest, atol=0.003)
    np.testing.assert_allclose(signal[:, 1], np.append([np.nan] * 1250, -0.7 * rest[1250:]), atol=0.003)


def test_one_of_several_series_is_picked(path, rest, check):
    path.write_text(aecg(rest, sequence_set(rest), sequence_set(-rest, head="20240302080000")))
    with pytest.raises(BedsideError, match=r"2 recordings.*recording.0.*1 \(2024-03-02 08:00:00\)"):
        open_source(path)
    assert check(path / "1", expected=-rest, atol=0.003).name == "recording-1"


def test_a_wrong_checksum_is_told(path, rest):
    path.write_bytes(scp(rest).replace(b"stermann", b"XXXXXXXX"))
    assert "checksum" in open_source(path).info.warnings[0]
