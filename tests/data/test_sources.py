import functools
import http.server
import threading

import pytest
from support import write_study

from ildyn.cli import main
from ildyn.data.sources import sha256


@pytest.fixture
def remote(tmp_path, monkeypatch):
    """A study whose data are on a server at the loopback address."""
    served, home = tmp_path / "served", tmp_path / "home"
    served.mkdir(), home.mkdir()
    write_study(served)
    monkeypatch.delenv("ILDYN_REFERENCE_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/diary.csv"
        yield (
            str(write_study(home, data={"url": url, "sha256": sha256(served / "diary.csv")})),
            served,
            home,
        )
        server.shutdown()


def test_nothing_is_downloaded_unasked_or_twice(remote, capsys):
    study, served, home = remote
    assert main(["check", study]) == 2
    assert "--download" in capsys.readouterr().err
    assert not (home / "data").exists()
    assert main(["check", study, "--download"]) == 0
    (served / "diary.csv").unlink()
    assert main(["check", study, "--download"]) == 0


def test_a_download_with_another_hash_is_discarded(remote, capsys):
    study, served, home = remote
    (served / "diary.csv").write_text("something else")
    assert main(["check", study, "--download"]) == 2
    assert "SHA-256 differs" in capsys.readouterr().err
    assert list((home / "data/raw").iterdir()) == []


def test_a_failed_download_says_where_to_put_the_file(remote, capsys):
    study, served, _ = remote
    (served / "diary.csv").unlink()
    assert main(["check", study, "--download"]) == 2
    assert "put it in" in capsys.readouterr().err


@pytest.mark.parametrize("folder", ["home/data/raw", "reference/data"])
def test_a_file_is_found_by_its_hash(folder, remote, tmp_path, monkeypatch):
    study, served, _ = remote
    monkeypatch.setenv("ILDYN_REFERENCE_DATA", str(tmp_path / "reference"))
    (tmp_path / folder).mkdir(parents=True)
    (served / "diary.csv").rename(tmp_path / folder / "any name.txt")
    assert main(["check", study]) == 0


@pytest.mark.parametrize(
    ("name", "hint"), [("survival/pbcsq", '"pbcseq"'), ("../x/y", "package/name")]
)
def test_an_unknown_r_data_set(name, hint, tmp_path, capsys):
    assert main(["check", str(write_study(tmp_path, data={"rdatasets": name}))]) == 2
    assert hint in capsys.readouterr().err
