"""Whether the finished work in a folder is that of the recordings, the code and the weights of today."""

import logging
from pathlib import Path

from wavemi.data.trials import Trials
from wavemi.evaluation.identity import UNSEEN_EDITS, Identity
from wavemi.evaluation.starts import Start
from wavemi.jobs.build import Config, build_method
from wavemi.jobs.folders import FolderTaken
from wavemi.results.result import RunInfo

log = logging.getLogger(__name__)


def identity_of(config: Config, variants: dict[str, Config], trials: Trials) -> Identity:
    """That of the experiment which `build_experiment` would make, without computing its transform."""
    method = build_method(config, variants, trials.sfreq)
    start = Start.of(
        method["start_from"], method["tune"] and config["calibration_trials"] != 0, method["decoder"]
    )
    return Identity.of(trials, method["decoder"], method["search"], start)


def check_finished(folder: Path, info: RunInfo, now: Identity) -> None:
    """Refuse the finished run in `folder` if it would not be the same today, and say what cannot be known."""
    stored = Identity.stored_in(info)
    if change := now.change_since(stored):
        raise FolderTaken(folder, change)
    if now.start and not stored.start and not str(info.weights).startswith("pretrained"):
        log.warning(
            "An earlier release ran this job, and kept no record of its starting weights. "
            "If those have been replaced since, choose another output_dir."
        )
    if now.code:
        log.warning("%s", UNSEEN_EDITS)
