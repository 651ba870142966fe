import hashlib
import json
import random
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from cardiolet.cli import main
from cardiolet.records.physionet.databases import DATABASES


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers["Range"]))
        body = server.files.get(self.path)
        start = int(self.headers["Range"][6:-1]) if self.headers["Range"] and server.ranges else 0
        if body is None or (start and start >= len(body)):
            return self.send_error(404 if body is None else 416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        stop = server.cut(start) if self.path.endswith(".dat") else None
        self.wfile.write(body[start:stop])

    def log_message(self, *_):
        pass


def publish(server, root, names):
    files = {name: random.Random(name).randbytes(5000) for name in names}
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    server.files |= {
        f"{root}/{name}": body for name, body in (files | {"SHA256SUMS.txt": sums.encode()}).items()
    }


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.ranges, server.cut = {}, [], True, lambda start: None
        noisy = [
            f"{record}.{end}"
            for record in ("118e00", "118e06", "118e12", "119e06", "119e12")
            for end in ("hea", "dat", "atr", "xws")
        ]
        noise = [f"{record}.{end}" for record in ("bw", "em", "ma") for end in ("hea", "dat")]
        publish(server, "/nstdb/1.0.0", [*noisy, *noise, "old/oldbw.hea", "../outside.hea"])
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def get(server, tmp_path):
    url = f"http://127.0.0.1:{server.server_port}"
    return lambda *words: main(["data", "get", *words, "--url", url, "--data", str(tmp_path)])


def visible(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


BW = "/nstdb/1.0.0/bw.dat"


def test_gets_the_records_in_use_and_then_only_checks_them(get, server, tmp_path, capsys):
    assert get("nstdb", "--json") == 0
    assert json.loads(capsys.readouterr().out)["fetched"] == 4 * 3 + 3 * 2
    assert (tmp_path / "nstdb/bw.dat").read_bytes() == server.files[BW]
    (tmp_path / "nstdb/bw.dat").write_bytes(b"damaged")
    server.requests.clear()
    assert get("nstdb") == 0
    assert [path for path, _ in server.requests] == ["/nstdb/1.0.0/SHA256SUMS.txt", BW]
    assert (tmp_path / "nstdb/bw.dat").read_bytes() == server.files[BW]


def test_all_gets_every_record_and_stays_in_its_folder(get, tmp_path):
    assert get("nstdb", "--all") == 0
    assert len(visible(tmp_path / "nstdb")) == 5 * 4 + 3 * 2
    assert visible(tmp_path) == ["nstdb"]


def test_ludb_comes_from_its_data_folder(get, server, tmp_path):
    publish(server, "/ludb/1.0.1", [f"data/7.{end}" for end in ("hea", "dat", "i", "ii", "v1")])
    assert get("ludb/7") == 0
    assert visible(tmp_path / "ludb") == ["7.dat", "7.hea", "7.i", "7.ii"]


def test_a_connection_that_keeps_dropping_still_finishes(get, server, tmp_path):
    server.cut = lambda start: start + 700
    assert get("nstdb/bw") == 0
    assert (tmp_path / "nstdb/bw.dat").read_bytes() == server.files[BW]


@pytest.mark.parametrize("ranges", [True, False])
def test_an_interrupted_download_leaves_no_half_file_and_resumes(get, server, tmp_path, capsys, ranges):
    server.cut, server.ranges = lambda start: 2000, ranges
    assert get("nstdb/bw") == 2
    assert "again to resume" in capsys.readouterr().err
    assert visible(tmp_path / "nstdb") == []
    server.cut, server.requests = lambda start: None, []
    assert get("nstdb/bw") == 0
    assert (BW, "bytes=2000-") in server.requests
    assert sorted(path.name for path in (tmp_path / "nstdb").iterdir()) == ["bw.dat", "bw.hea"]
    assert (tmp_path / "nstdb/bw.dat").read_bytes() == server.files[BW]


@pytest.mark.parametrize("length", [100, 9000])
def test_a_stale_partial_file_is_started_again(get, server, tmp_path, length):
    (tmp_path / "nstdb").mkdir()
    (tmp_path / "nstdb/.bw.dat.partial").write_bytes(bytes(length))
    assert get("nstdb/bw") == 0
    assert (tmp_path / "nstdb/bw.dat").read_bytes() == server.files[BW]


def test_a_file_with_the_wrong_sum_is_not_kept(get, server, tmp_path, capsys):
    server.files[BW] = bytes(5000)
    assert get("nstdb/bw") == 2
    assert "SHA-256" in capsys.readouterr().err
    assert not list((tmp_path / "nstdb").iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("mitdb", "HTTP 404"), ("nstdb/none", "no record 'none'"), ("nodb", "choose from mitdb")],
)
def test_refusals_name_the_cause(get, capsys, name, cause):
    assert get(name) == 2
    assert cause in capsys.readouterr().err


def test_a_login_page_is_no_list_of_sums(get, server, capsys):
    server.files["/nstdb/1.0.0/SHA256SUMS.txt"] = b"<html>Sign in</html>"
    assert get("nstdb") == 2
    assert "not a list of SHA-256 sums" in capsys.readouterr().err


def test_help_lists_every_database(capsys):
    with pytest.raises(SystemExit):
        main(["data", "get", "--help"])
    assert set(DATABASES) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_a_challenge_record_comes_in_its_folder_with_the_labels(get, server, tmp_path):
    names = ["A00/A00001.hea", "A00/A00001.mat", "A00/A00002.hea", "REFERENCE-v3.csv"]
    publish(server, "/challenge-2017/1.0.0", [f"training/{name}" for name in names])
    assert get("challenge-2017/A00/A00001") == 0
    assert visible(tmp_path / "challenge-2017") == ["A00", "REFERENCE-v3.csv"]
    assert visible(tmp_path / "challenge-2017/A00") == ["A00001.hea", "A00001.mat"]
