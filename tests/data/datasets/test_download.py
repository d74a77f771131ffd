import hashlib
import shutil
import zipfile

import pytest
from data.dataset_writers import NAMES_2A, GrazSession, write_bnci, write_iva, write_physionet

from wavemi.data.datasets import DATASETS, BCIIIIIVa, BCIIV2a, PhysioNet, physionet
from wavemi.data.download import Folder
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


def test_the_default_folder_is_used_without_a_root(served, tmp_path):
    PhysioNet(**served).load()
    assert files_in(tmp_path / "default") == ["S001R04.edf", "S001R08.edf"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("absent", "answered 404"),
        ("changed", "checksum"),
        ("login", "web page"),
        ("cut", "connection failed"),
        ("down", "connection failed"),
    ],
)
def test_a_failed_download_leaves_nothing_and_says_what_to_do(server, served, root, fault, reason):
    path = server.folder / "S001" / "S001R04.edf"
    if fault == "absent":
        path.unlink()
    elif fault == "cut":
        server.cut_after = 1000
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
