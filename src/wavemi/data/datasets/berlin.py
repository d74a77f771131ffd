"""BCI Competition III IVa."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names
from wavemi.data.datasets.base import PublicDataset
from wavemi.data.datasets.download import Folder, Remote
from wavemi.data.datasets.parsing import documented_layout, read_mat, unexpected
from wavemi.data.recording import Recording
from wavemi.data.source import choose
from wavemi.data.trials import Origin
from wavemi.data.units import to_microvolts
from wavemi.errors import InputError

_NAME = re.compile(r"data_set_IVa_(a[alvwy])\.mat", re.IGNORECASE)
_RATES = (100, 1000)
_STEP = np.float32(0.1)  # microvolts


@dataclass(kw_only=True)
class BCIIIIIVa(PublicDataset):
    """BCI Competition III IVa: 5 subjects, 118 channels, and one run of 280 trials each.

    The classes are `right_hand` and `feet` (the right foot). The trials whose labels the competition hid
    are the official test set.

    Parameters
    ----------
    sfreq : {100, 1000}, optional
        The version to read, in Hz. By default the one on disk, and 100 if both or neither are there.
    true_labels : bool
        Read the hidden labels from their own files. If false, those trials are left out.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`.
    unit : {"V", "mV", "uV"}, optional
        The unit of the files' numbers, if it is not recognised.
    mirror : str, optional
        A base address to download from in place of the provider's.

    References
    ----------
    Dornhege et al. (2004). Boosting bit rates in noninvasive EEG single-trial classifications by
        feature combination and multiclass paradigms. doi:10.1109/TBME.2004.827088

    Examples
    --------
    >>> BCIIIIIVa(subjects=["aa"]).class_names()  # load() would download the subject's files
    ('right_hand', 'feet')
    """

    ORIGIN = Origin(
        name="bci_iii_iva",
        citation="Dornhege et al. 2004, doi:10.1109/TBME.2004.827088",
        licence="The competition's terms: credit the recording group and cite its paper",
    )
    URL = "https://www.bbci.de/competition"
    SUBJECTS = ("aa", "al", "av", "aw", "ay")
    CLASSES = ("right_hand", "feet")
    TMAX = 3.5

    sfreq: int | None = None
    true_labels: bool = True

    def _files(self, subject: str, folder: Folder) -> Sequence[Path | Remote]:
        rates = choose("sampling rate", self.sfreq, _RATES) or _RATES
        name, labels = f"data_set_IVa_{subject}.mat", f"true_labels_{subject}.mat"
        archive = f"download/competition_iii/berlin/{rates[0]}Hz/data_set_IVa_{subject}_mat.zip"
        found = (_find_at_rate(folder, name, rate) for rate in rates)
        files = [next(filter(None, found), None) or Remote(archive, member=name)]
        if self.true_labels:
            files.append(folder.find(labels) or Remote(f"iii/results/berlin_IVa/{labels}"))
        return files

    def _read(self, paths: Sequence[Path], folder: Folder) -> Iterator[Recording]:
        yield _read_subject(paths[0], paths[1] if self.true_labels else None, self.unit)

    @classmethod
    def read_file(cls, path: str | Path, classes: Sequence[str] = ()) -> list[Recording] | None:
        path = Path(path)
        if not (match := _NAME.fullmatch(path.name)):
            return None
        return [_read_subject(path, Folder(path.parent, depth=2).find(f"true_labels_{match[1]}.mat"), None)]


def _find_at_rate(folder: Folder, name: str, rate: int) -> Path | None:
    """The two versions of a recording have one name."""

    def has_rate(path: Path) -> bool:
        with documented_layout(path):
            return bool(read_mat(path, "nfo")["fs"] == rate)

    return folder.find(name, has_rate)


def _read_subject(path: Path, label_file: Path | None, unit: str | None) -> Recording:
    with documented_layout(path):
        info, marks = read_mat(path, "nfo"), read_mat(path, "mrk")
        sfreq, names = float(info["fs"]), canonical_names(info["clab"])
        numbers = np.ravel(marks["y"]).astype(float)
        hidden = np.isnan(numbers)
        if label_file:
            truth = np.ravel(read_mat(label_file, "true_y"))
            if truth.shape != numbers.shape or (truth != numbers)[~hidden].any():
                raise InputError(f"The labels in {label_file} do not match those that {path.name} shows.")
            numbers = truth.astype(float)
        labels = ["" if np.isnan(y) else dict(enumerate(BCIIIIIVa.CLASSES, 1))[y] for y in numbers]
        onsets = (np.ravel(marks["pos"]).astype(np.int64) - 1) / sfreq
        cues = pd.DataFrame({"onset": onsets, "label": labels, "split": np.where(hidden, "test", "train")})
        counts = read_mat(path, "cnt").T
        if len(counts) != len(names):
            raise ValueError(f"{len(counts)} signals for {len(names)} channel names")
    signals, notes = to_microvolts(counts[None] * _STEP, "uV", unit, path.name)
    notes += unexpected("channels", len(names), 118) + unexpected("trials", len(cues), 280)
    return Recording(
        path.name, signals, sfreq, names, cues.assign(subject=path.stem[-2:].lower()), notes=notes
    )
