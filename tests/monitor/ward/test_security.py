"""The documented Mosquitto configuration, and what a bed or a station refuses."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from dsp.base import BedsideError
from monitor.cli import main
from monitor.lab.bench.ward_broker import HOST
from monitor.ward.broker import PASSWORD_VARIABLE, broker_at

DOCUMENTED = Path(__file__).parents[3] / "docs" / "mosquitto"
PASSWORDS = {"4": "four-s3cret", "5": "five-s3cret", "station": "station-s3cret"}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Passwords, and self-signed certificates: the broker's, an impostor's, and one for another name."""
    if missing := [tool for tool in ("openssl", "mosquitto_passwd") if not shutil.which(tool)]:
        pytest.skip(f"{' and '.join(missing)} not installed: sudo apt install mosquitto openssl")
    folder = tmp_path_factory.mktemp("keys")
    for name, valid_for in (
        ("broker", f"IP:{HOST}"),
        ("impostor", f"IP:{HOST}"),
        ("misnamed", "DNS:x.invalid"),
    ):
        command = (
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN={name} "
            f"-addext subjectAltName={valid_for} -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    (folder / "bedside.passwords").touch(0o600)
    for login in PASSWORDS.items():
        subprocess.run(["mosquitto_passwd", "-b", "bedside.passwords", *login], cwd=folder, check=True)
    shutil.copy(DOCUMENTED / "bedside.acl", folder)
    return folder


@pytest.fixture
def secured(start_broker, keys):
    def started(certificate="broker"):
        text = re.sub(r"(?m)^listener .*", "", (DOCUMENTED / "mosquitto.conf").read_text())  # only loopback's
        text = text.replace("certs/broker", certificate).replace("/etc/mosquitto", str(keys))
        return f"mqtts://{HOST}:{start_broker(text).port}"

    return started


def login(url, keys, user):
    return replace(broker_at(url, ca_file=keys / "broker.crt"), user=user, password=PASSWORDS[user])


def refusal(capfd, *arguments):
    with pytest.raises(SystemExit) as exit:
        main(list(map(str, arguments)))
    out, err = capfd.readouterr()
    assert exit.value.code == 2
    assert len(err.splitlines()) == 1
    assert "s3cret" not in out + err
    return err


def test_a_bed_writes_its_own_topics_and_no_others(secured, keys, publish_bed, open_ward):
    url = secured()
    station = open_ward(broker=login(url, keys, "station"))
    honest = publish_bed(replace(login(url, keys, "4"), user=None), "4", "sim:brady")  # its name is its user
    forger = publish_bed(login(url, keys, "5"), "4", "sim:vf").play_to(45)
    forger.until_fault("does not let user 5 publish this bed")
    honest.play_to(60)
    station.until_alarm("4", "BRADY")
    assert [bed.name for bed in station.beds] == ["4"]
    assert {alarm.name for alarm in station.patient_alarms("4")} == {"BRADY"}


def test_a_wrong_password_is_refused_and_the_bed_goes_on(secured, keys, publish_bed, monkeypatch, capfd):
    url = secured()
    assert "with no password" in refusal(
        capfd, "ward", "--no-gui", "--broker", url, "--ca-file", keys / "broker.crt"
    )
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong-s3cret")
    said = refusal(capfd, "ward", "--no-gui", "--broker", url, "--ca-file", keys / "broker.crt")
    assert "refused the password of user station" in said

    bed = publish_bed(broker_at(url, ca_file=keys / "broker.crt"), "4", "sim:vf").play_to(45)
    bed.until_fault("refused the password of user 4")
    assert "VF" in {alarm.name for alarm in bed.patient_alarms()}


@pytest.mark.parametrize(
    ("served", "trusted"), [("impostor", "broker"), ("misnamed", "misnamed"), ("broker", None)]
)
def test_a_bad_certificate_is_refused(secured, keys, served, trusted, monkeypatch, capfd):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORDS["station"])
    trust = ["--ca-file", keys / f"{trusted}.crt"] if trusted else []
    assert "is not trusted" in refusal(capfd, "ward", "--no-gui", "--broker", secured(served), *trust)


def test_plain_mqtt_to_another_computer_needs_the_flag():
    """`broker_at` only reads the address."""
    for host in ("broker.invalid", "127.0.0.1.invalid", "localhost.invalid"):
        with pytest.raises(BedsideError, match="--allow-plain"):
            broker_at(f"mqtt://{host}:1883")
    assert broker_at("mqtt://broker.invalid", allow_plain=True).port == 1883
    assert broker_at("mqtts://east%20wing@broker.invalid").user == "east wing"
    assert [str(broker_at(f"mqtt://{host}:7")) for host in ("localhost", "[::1]")] == [
        "localhost:7",
        "[::1]:7",
    ]


@pytest.mark.parametrize(
    "url",
    [
        "mqtts://u:s3cret@h.invalid",
        "u:s3cret@h.invalid",
        "mqtts://u:s3cret",
        "mqtts://u:s3cret/@h.invalid",
        "",
        "mqtt://",
    ],
)
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(BedsideError) as refused:
        broker_at(url)
    assert "s3cret" not in str(refused.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_password_file_is_read_as_editors_save_it(tmp_path, encoding):
    (path := tmp_path / "password").write_bytes("s3cret é \r\n".encode(encoding))
    broker = broker_at("mqtt://localhost", password_file=path)
    assert broker.password == "s3cret é "
    assert "s3cret" not in repr(broker)


def test_publishing_needs_a_beds_name(mosquitto, capfd):
    assert "--bed" in refusal(capfd, "run", "sim:sinus", "--no-gui", "--publish", mosquitto.url)
