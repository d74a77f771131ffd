import hashlib
import shutil
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from importlib.metadata import version

import numpy as np
import pytest
from data.dataset_writers import NAMES_2A, GrazSession, write_bnci, write_iva, write_physionet

from wavemi.data.datasets import DATASETS, BCIIIIIVa, BCIIV2a, PhysioNet, physionet
from wavemi.data.datasets.download import Folder, Remote
from wavemi.errors import InputError


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


@pytest.fixture
def served(server, monkeypatch):
    """Runs of subject 1 on the server, with their checksums in place of the provider's."""
    paths = [write_physionet(server.folder, 1, run) for run in (4, 6, 8)]
    sums = {f"S001/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
    monkeypatch.setattr(physionet, "_checksums", lambda: sums)
    return {"subjects": [1], "runs": [4, 8], "mirror": server.url}


def test_only_the_missing_files_are_fetched_and_only_once(server, served, root):
    shutil.copy(server.folder / "S001" / "S001R04.edf", root / "s001r04.EDF")
    for _ in range(2):
        assert len(PhysioNet(root=str(root), **served).load()) == 4
    assert server.requests == ["/S001/S001R08.edf"]


def test_the_default_folder_is_used_without_a_root(served, tmp_path, titles):
    PhysioNet(**served).load()
    assert (titles["Downloading"], titles["Reading"], "S001R04.edf" in titles) == ((2, 2), (1, 1), True)
    assert files_in(tmp_path / "default") == ["S001R04.edf", "S001R08.edf"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("absent", "answered 404"),
        ("changed", "checksum"),
        ("login", "web page"),
        ("down", "connection failed"),
    ],
)
def test_a_failed_download_leaves_nothing_and_says_what_to_do(server, served, root, fault, reason):
    path = server.folder / "S001" / "S001R04.edf"
    if fault == "absent":
        path.unlink()
    elif fault == "down":
        server.shutdown()
        server.server_close()
    else:
        path.write_text("<!DOCTYPE html>" if fault == "login" else "other bytes")
    with pytest.raises(InputError, match=reason) as error:
        PhysioNet(root=str(root), **served).load()
    assert f"Get {server.url}/S001/S001R04.edf and put it anywhere under {root}." in str(error.value)
    assert files_in(root) == []


def test_an_archive_is_unpacked_and_removed(server, root, tmp_path):
    recording = write_iva(tmp_path / "made")
    archives, labels = server.folder / "download/competition_iii/berlin/100Hz", "iii/results/berlin_IVa"
    archives.mkdir(parents=True)
    shutil.copytree(tmp_path / "made", server.folder / labels)
    with zipfile.ZipFile(archives / "data_set_IVa_aa_mat.zip", "w") as archive:
        archive.write(recording, "100Hz/data_set_IVa_aa.mat")
    assert len(BCIIIIIVa(root=str(root), subjects=["aa"], mirror=server.url).load()) == 6
    assert files_in(root) == ["data_set_IVa_aa.mat", "true_labels_aa.mat"]


def test_the_second_address_serves_if_the_first_fails(server, root, monkeypatch):
    session = GrazSession(NAMES_2A, [[1, 2, 3, 4]], 500)
    write_bnci(server.folder / "second" / "001-2014" / "A01T.mat", session.cells)
    monkeypatch.setattr(BCIIV2a, "URL", f"{server.url}/first")
    monkeypatch.setattr(BCIIV2a, "SECOND_URL", f"{server.url}/second")
    assert len(BCIIV2a(root=str(root), subjects=[1], sessions=[1]).load()) == 4
    assert [path.split("/")[1] for path in server.requests] == ["first", "second"]


def test_an_unofficial_checksum_only_warns_and_no_file_is_overwritten(server, root, caplog):
    session = GrazSession(NAMES_2A, [[1, 2, 3, 4]], 500)
    write_bnci(server.folder / "001-2014" / "A01T.mat", session.cells)
    dataset = BCIIV2a(root=str(root), subjects=[1], sessions=[1], mirror=server.url)
    labels = session.write_labels(root / "bci_iv_2a" / "001-2014" / "A01T.mat")
    with pytest.raises(InputError, match="Move it elsewhere"):
        dataset.load()
    labels.rename(root / "A01T.mat")
    assert len(dataset.load()) == 4
    assert "another checksum" in caplog.text


@pytest.mark.parametrize("dataset", DATASETS)
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subjects": [500]}, "Unknown subject 500"),
        ({"subjects": []}, "list is empty"),
        ({"classes": ["rest", "nose"]}, "Unknown class"),
        ({"root": "no such place"}, "no such place"),
        ({"download": False}, r"data.download is false. Get http\S+ and \w+ it anywhere under"),
    ],
)
def test_mistakes_are_refused_before_any_request(server, dataset, settings, message):
    with pytest.raises(InputError, match=message):
        dataset(mirror=server.url, **settings).load()
    assert server.requests == []


@pytest.mark.parametrize("dataset", DATASETS)
def test_a_file_of_another_name_is_not_claimed(dataset, root):
    assert dataset.read_file(root / "subject1.gdf") is None


def test_the_providers_checksums_are_known():
    assert physionet._checksums()["S001/S001R04.edf"].startswith("3d161f88e1c00632")


def test_a_link_that_loops_does_not_stop_the_search(root):
    (root / "a").mkdir()
    (root / "a" / "back").symlink_to(root)
    (root / "a" / "x.edf").touch()
    assert Folder(root).find("X.EDF") == root / "a" / "x.edf"
    assert Folder(root, depth=0).find("x.edf") is None


@pytest.fixture
def big(server, root):
    """Fetches a file of 200 kB, and tells whether it came whole."""
    (source := server.folder / "big.bin").write_bytes(np.random.default_rng(0).bytes(200_000))
    return lambda: Remote("big.bin").fetch(server.url, root).read_bytes() == source.read_bytes()


def test_a_busy_server_is_asked_again_after_the_pause_that_it_wants(server, big, pauses):
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    server.refusals = [
        (429, {"Retry-After": "7"}),
        (503,),
        (429, {"Retry-After": in_a_minute}),
        (500, {"Retry-After": "?"}),
    ]
    assert big()
    assert pauses == [7, 2, pytest.approx(60, abs=10), 8]
    assert {headers["User-Agent"] for headers in server.headers} == {f"wavemi/{version('wavemi')}"}


@pytest.mark.parametrize(
    ("refusals", "message", "n_requests"),
    [
        ([(503,)] * 9, "answered 503", 6),
        ([(403,)], "answered 403", 1),
        ([(429, {"Retry-After": "7200"})], "asks to wait 2 hours", 1),
    ],
)
def test_retries_come_to_an_end(server, big, root, refusals, message, n_requests):
    server.refusals = list(refusals)
    with pytest.raises(InputError, match=message):
        big()
    assert (len(server.requests), files_in(root)) == (n_requests, [])


def test_a_connection_that_keeps_breaking_is_continued_each_time(server, big, root):
    server.cut_after = 1 << 14
    assert big()
    assert [headers["Range"] for headers in server.headers] == [
        None,
        *(f"bytes={i << 14}-" for i in range(1, 13)),
    ]
    assert files_in(root) == ["big.bin"]


@pytest.mark.parametrize(
    ("change", "n_requests"), [("none", 1), ("no ranges", 1), ("edited", 2), ("shortened", 2)]
)
def test_the_next_command_continues_a_partial_file_only_if_it_still_fits(
    server, big, root, change, n_requests
):
    server.cut_after, server.has_ranges = 1 << 16, False
    with pytest.raises(InputError, match=r"connection failed.*The same command continues"):
        big()
    assert not (root / "big.bin").exists()
    server.cut_after, server.has_ranges, server.headers = None, change != "no ranges", []
    if length := {"edited": 200_000, "shortened": 1000}.get(change):
        (server.folder / "big.bin").write_bytes(np.random.default_rng(1).bytes(length))
    assert big()
    assert (server.headers[0]["Range"], len(server.headers)) == ("bytes=65536-", n_requests)
    assert files_in(root) == ["big.bin"]


def test_two_jobs_that_need_the_same_files_take_turns(server, served, root, caplog):
    caplog.set_level("INFO")

    def until_the_other_job_waits():
        deadline = time.monotonic() + 60
        while "Waiting for another job" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.01)

    server.before_answer = until_the_other_job_waits
    with ThreadPoolExecutor(2) as pool:
        counts = list(pool.map(lambda _: len(list(PhysioNet(root=str(root), **served).recordings())), "ab"))
    assert counts == [2, 2]
    assert server.requests == ["/S001/S001R04.edf", "/S001/S001R08.edf"]
    assert files_in(root) == ["S001R04.edf", "S001R08.edf"]
