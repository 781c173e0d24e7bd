import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from dsp.base import BedsideError
from monitor.cli.download import download

FILES = {"100.hea": b"100 1 360\n", "100.dat": bytes(range(256)) * 40, "x_mitdb/x_108.dat": b"unwanted"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix(self.server.home)
        if name not in self.server.files:
            return self.send_error(404)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.ranges else 0
        self.server.requests.append((name, start))
        body = self.server.files[name][start:]
        if not body:
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cut])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in FILES.items())
        server.files = FILES | {"SHA256SUMS.txt": sums.encode()}
        server.requests, server.cut, server.ranges = [], None, True
        server.home = "/mitdb/1.0.0/"
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "mitdb").iterdir()}


WHOLE = {name: FILES[name] for name in ("100.hea", "100.dat")}


def test_fetches_records_once(server, tmp_path, capsys):
    for _ in range(2):
        download(["mitdb"], tmp_path, server.url)
    assert contents(tmp_path) == WHOLE
    assert server.requests.count(("100.dat", 0)) == 1
    assert "0 files fetched, 2 already there" in capsys.readouterr().out


@pytest.mark.parametrize("ranges", [True, False])
def test_resumes_after_a_broken_connection(server, tmp_path, ranges):
    server.cut = 1000
    with pytest.raises(BedsideError, match="resume"):
        download(["mitdb"], tmp_path, server.url)
    assert list(contents(tmp_path)) == ["100.dat.part"]
    server.cut, server.ranges = None, ranges
    download(["mitdb"], tmp_path, server.url)
    assert contents(tmp_path) == WHOLE
    assert (("100.dat", 3000) in server.requests) == ranges


@pytest.mark.parametrize("part", [b"wrong", FILES["100.dat"], b"long" * 9999], ids=["wrong", "whole", "long"])
def test_mends_bad_files_and_keeps_what_it_replaces(server, tmp_path, part):
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb/100.dat.part").write_bytes(part)
    (tmp_path / "mitdb/100.hea").write_bytes(b"edited")
    download(["mitdb"], tmp_path, server.url)
    assert contents(tmp_path) == WHOLE | {"100.hea.old": b"edited"}


def test_a_wrong_checksum_leaves_no_file(server, tmp_path):
    server.files["100.dat"] = b"corrupt"
    with pytest.raises(BedsideError, match="checksum"):
        download(["mitdb"], tmp_path, server.url)
    assert contents(tmp_path) == {}


def test_offline_says_where_to_put_the_files(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(BedsideError, match="offline") as error:
            download(["mitdb"], tmp_path, f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert str(tmp_path / "mitdb") in str(error.value)


@pytest.mark.parametrize(
    ("db", "message"), [("mit", "choose from mitdb"), ("svdb", "404"), ("perform-af", "not on PhysioNet")]
)
def test_unknown_databases(server, tmp_path, db, message):
    with pytest.raises(BedsideError, match=message):
        download([db], tmp_path, server.url)


@pytest.mark.parametrize(
    ("db", "home", "wanted", "unwanted"),
    [
        (
            "challenge-2017",
            "challenge-2017/1.0.0",
            "training/A00/A00001.hea training/A00/A00001.mat training/REFERENCE-v3.csv",
            "validation/A00/A00002.hea training/REFERENCE-v0.csv",
        ),
        (
            "chapman",
            "ecg-arrhythmia/1.0.0",
            "WFDBRecords/01/010/JS00001.hea WFDBRecords/01/010/JS00001.mat",
            "WFDBRecords/40/400/JS40001.hea ConditionNames_SNOMED-CT.csv",
        ),
        (
            "ptb-xl",
            "ptb-xl/1.0.3",
            "ptbxl_database.csv records100/00000/00001_lr.hea records100/00000/00001_lr.dat",
            "scp_statements.csv records500/00000/00001_hr.hea",
        ),
        ("afpdb", "afpdb/1.0.0", "n01.hea n01.dat p49.hea", "n01c.hea p02.hea t01.hea n01.qrs"),
        ("ludb", "ludb/1.0.1", "data/1.hea data/1.dat data/1.ii data/1.avf data/1.v5", "ludb.csv"),
        (
            "qtdb-more",
            "qtdb/1.0.0",
            "sel30.hea sel302.q1c sel16272.atr",
            "sel100.hea sel803.hea sele0104.hea",
        ),
    ],
)
def test_each_database_takes_its_own_files_from_its_own_place(server, tmp_path, db, home, wanted, unwanted):
    names = f"{wanted} {unwanted}".split()
    sums = "".join(f"{hashlib.sha256(name.encode()).hexdigest()} {name}\n" for name in names)
    server.home = f"/{home}/"
    server.files = {name: name.encode() for name in names} | {"SHA256SUMS.txt": sums.encode()}
    download([db], tmp_path, server.url)
    assert {path.read_text() for path in (tmp_path / db).iterdir()} == set(wanted.split())
