"""Downloads, against a server of our own on loopback."""

import hashlib
import io
import subprocess
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from tsval import datasets
from tsval.data import m4
from tsval.data.sources import Source

FILES = {
    "Yearly-train.csv": b'"V1","V2","V3","V4"\n"Y1","1","2","3"\n"Y2","4.5",,\n',
    "Yearly-test.csv": b'"V1","V2"\n"Y1",1,2,3,4,5,6\n"Y2",6,5,4,3,2,1\n',
}


@pytest.fixture
def server(tmp_path, monkeypatch):
    state = SimpleNamespace(files=dict(FILES), fault=None)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = state.files[self.path.rpartition("/")[2]]
            self.send_response(404 if state.fault == "404" else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(
                {"cut": body[:9], "altered": body.replace(b"2", b"7")}.get(state.fault, body)
            )

    httpd = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
    state.url, state.stop = (
        f"http://127.0.0.1:{httpd.server_port}",
        lambda: (httpd.shutdown(), httpd.server_close()),
    )
    monkeypatch.setattr(m4, "_URL", state.url)
    for name, body in FILES.items():
        blob = subprocess.run(
            ["git", "hash-object", "--stdin"], input=body, capture_output=True, check=True
        )
        monkeypatch.setitem(m4._BLOB_HASHES, name, blob.stdout.decode().strip())
    monkeypatch.setenv("TSVAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TSVAL_DATA", str(tmp_path / "own"))
    yield state
    state.stop()


def test_a_download_is_cached_and_a_damaged_cache_renewed(server, tmp_path):
    assert datasets.load_m4("Yearly")[1].y.tolist() == [4.5, 6, 5, 4, 3, 2, 1]
    (tmp_path / "cache/m4/Yearly-train.csv").write_text("damaged")
    assert len(datasets.load_m4("Yearly")) == 2
    server.stop()
    assert datasets.load_m4("Yearly")[0].train.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "download failed"),
        ("altered", "checksum"),
        ("404", "HTTP 404"),
        ("offline", "ConnectionError"),
    ],
)
def test_a_failed_download_names_file_address_and_folder(server, tmp_path, fault, cause):
    server.fault = fault
    if fault == "offline":
        server.stop()
    with pytest.raises(
        FileNotFoundError, match=rf"Yearly-train.csv .*{cause}.*{server.url}.*TSVAL_DATA/m4"
    ):
        datasets.load_m4("Yearly")
    assert not (tmp_path / "cache").exists()


def test_a_users_own_files_are_taken_as_they_are(server, tmp_path):
    (tmp_path / "own/m4").mkdir(parents=True)
    (tmp_path / "own/m4/Yearly-train.csv").write_text("V1,V2\nY2,9,NA\n")
    assert [s.train.tolist() for s in datasets.load_m4("yearly")] == [[9]]


def test_a_file_inside_an_archive(server):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("folder/a.tsf", "content")
    server.files["a.zip"] = buffer.getvalue()
    checksum = f"md5:{hashlib.md5(buffer.getvalue()).hexdigest()}"
    assert (
        Source("nn5", "a.tsf", f"{server.url}/a.zip", checksum, in_zip=True).fetch().read_text()
        == "content"
    )


def test_a_file_without_an_address_says_where_it_goes(server):
    with pytest.raises(
        FileNotFoundError, match=r"train.csv .*by hand.*Kaggle.*TSVAL_DATA/rossmann"
    ):
        datasets.load_rossmann()
