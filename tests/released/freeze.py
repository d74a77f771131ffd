"""Freeze a release: write tiny files of every stored format, and list what programs may rely on.

Run it with the release installed. It makes the folder NAME beside this file, and the tests find it there:

    python tests/released/freeze.py NAME
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import itertools
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import hydra
import numpy as np
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

import wavemi
import wavemi.conf
import wavemi.jobs.resolvers
from wavemi.cli import main
from wavemi.experiment import Experiment

# Runs are recognised by their exact signals, so they read a file: a simulation rounds differently elsewhere.
DATA = "data=files data.path=trials.npz budget=smoke report=false protocol.n_folds=2"
UNFILTERED = "preprocess.highpass=null preprocess.lowpass=null"
SMALL_CNN = "transform.n_freqs=3 transform.fmin=8 transform.fmax=24 model.n_kernels=2 model.pool=2"
CHECKPOINTED = "trainer.checkpoint_seconds=0 trainer.accelerator=cpu"

FINISHED = {
    "run": f"{DATA} {SMALL_CNN} trainer.max_epochs=2 refit=true",
    "sweep": f"{DATA} study=audit experiment=csp_lda",
    "tuned_run": f"{DATA} experiment=wavelet_transfer data.subjects=[1]",
}

# Each command is killed when this file appears.
UNFINISHED = {
    "unfinished_run": (f"{DATA} {SMALL_CNN} {CHECKPOINTED} trainer.max_epochs=20", "progress/*/1.ckpt"),
    "unfinished_eegnet": (
        f"{DATA.replace('smoke', 'quick')} experiment=eegnet {UNFILTERED} {CHECKPOINTED} data.subjects=[1]",
        "progress/*/1.ckpt",
    ),
    "unfinished_study": (
        "data=files data.path=trials.npz budget=smoke report=false study=csp_components "
        "transform.level=5 features.n_filters=1,2,3",
        "1/progress/*/0.json",
    ),
    "unfinished_tuning": (
        f"{DATA} experiment=wavelet_transfer {CHECKPOINTED} trainer.max_epochs=20 data.subjects=[1]",
        "progress/*/1.ckpt",
    ),
}

RANGES = "features.n_filters: [1, 2, 3]\nfeatures.shrinkage: {low: 0.001, high: 0.5, log: true}\n"
SEARCH = f"search ranges.yaml {DATA} experiment=csp_lda --attempts=4 --folds=2"
PSEUDO_ONLINE = "pseudo-online decoders/wavelet_net continuous.npz --every=0.5 --threshold=0.5"

DECODERS = {
    "lda": "experiment=csp_lda alignment=offline",
    "logistic_regression": "experiment=tangent_space",
    "forest": "experiment=wpd_csp_forest model.n_estimators=2",
    "svm": "experiment=wpd_wnn model=svm transform.level=2 features.pca=0.5",
    "knn": "experiment=wpd_wnn model=knn transform.level=2 features.pca=0.5",
    "mlp": "experiment=wpd_wnn model=mlp model.hidden_layer_sizes=[3] transform.level=2 features.pca=0.5",
    "wnn": "experiment=wpd_wnn transform.level=2 features.pca=0.5",
    "shallow_cnn": "experiment=modwt_shallow_cnn transform.level=3 features.height=6 model.n_kernels=2",
    "multiscale_cnn": "experiment=wpd_multiscale_cnn model.n_kernels=2 model.dense=[4]",
    "wavelet_net": "experiment=wavelet_net",
    "eegnet": "experiment=eegnet",
}

UNREAD = "figures report.html *.tex *.png *.svg *.pdf .partial-* *.lock .running"

GROUPS = "data preprocess transform features trainer augment model protocol control budget logger paper arm"


def write_trials(path):
    """Two subjects' 24 trials of noise, which is stronger opposite the class's side."""
    labels = np.resize(["left_hand", "right_hand"], 48)
    signals = 10 * np.random.default_rng(0).standard_normal((48, 3, 128))
    signals[::2, 0] *= 1.15
    signals[1::2, 2] *= 1.15
    names = {"ch_names": ["C3", "Cz", "C4"], "subject": np.repeat([1, 2], 24)}
    np.savez_compressed(path, X=signals.astype(np.float16), y=labels, sfreq=64, **names)


def write_continuous(path):
    """A minute of such noise, with a cue every five seconds."""
    onsets, labels = np.arange(2, 57, 5) * 64, np.resize(["left_hand", "right_hand"], 11)
    signal = 10 * np.random.default_rng(1).standard_normal((3, 60 * 64))
    for number, onset in enumerate(onsets):
        signal[2 * (number % 2), onset : onset + 128] *= 1.5
    names = {"ch_names": ["C3", "Cz", "C4"], "onsets": onsets}
    np.savez_compressed(path, X=signal.astype(np.float16), y=labels, sfreq=64, **names)


def train(command, folder):
    main(["train", *command.split(), f"output_dir={folder}"])


def train_until(command, folder, pattern):
    process = subprocess.Popen(
        [sys.executable, "-m", "wavemi", "train", *command.split(), f"output_dir={folder}"]
    )
    while not any(Path(folder).glob(pattern)):
        if process.poll() is not None:
            sys.exit(f"{folder} ended before it could be killed. Run this script again.")
        time.sleep(0.001)
    process.kill()
    process.wait()


def write_searches():
    """One search that is finished, and one that was interrupted in its third attempt."""
    Path("ranges.yaml").write_text(RANGES)
    main([*SEARCH.split(), "output_dir=search"])
    run, calls = Experiment.run, itertools.count(1)

    def interrupted(*arguments, **options):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return run(*arguments, **options)

    with mock.patch.object(Experiment, "run", interrupted), contextlib.suppress(SystemExit):
        main([*SEARCH.split(), "output_dir=interrupted_search"])


def write_stored_formats():
    write_trials("trials.npz")
    for name, command in FINISHED.items():
        train(command, name)
    for name, (command, pattern) in UNFINISHED.items():
        train_until(command, name, pattern)
        train(command, "scratch")
        for path in Path("scratch").rglob("predictions.csv"):
            target = Path("unbroken", name, path.relative_to("scratch"))
            target.parent.mkdir(parents=True)
            path.rename(target)
        shutil.rmtree("scratch")
    Path("decoders").mkdir()
    for name, command in DECODERS.items():
        train(f"{DATA} {command} data.subjects=[1] refit=true", "scratch")
        folder = Path("scratch/decoder").rename(f"decoders/{name}")
        np.save(f"{folder}.npy", wavemi.Decoder.load(folder).predict_proba("trials.npz"))
        shutil.rmtree("scratch")
    write_searches()
    write_continuous("continuous.npz")
    main([*PSEUDO_ONLINE.split(), "--out=pseudo_online"])
    for pattern in UNREAD.split():
        for path in list(Path().rglob(pattern)):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    for path in [
        *Path().rglob("multirun.yaml"),
        Path("search/best/config.yaml"),
        Path("search/best/metrics.json"),
    ]:
        path.write_text(path.read_text().replace(str(Path.cwd()), "."))


def parameters(function):
    """Each parameter as text, with its default. A `*` stands before those that must be named."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        stars = {parameter.KEYWORD_ONLY: "*, ", parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}
        found.append(stars.get(parameter.kind, "") + parameter.name + default)
    return found


def names():
    """Each public name under all of its import paths, with the parameters of what can be called."""
    packages = [info.name for info in pkgutil.walk_packages(wavemi.__path__, "wavemi.") if info.ispkg]
    exported = {name: getattr(importlib.import_module(name), "__all__", []) for name in ["wavemi", *packages]}
    exported |= {"wavemi.experiment": ["Experiment", "Search"], "wavemi.reports.wandb": ["WandbLogger"]}
    found = {}
    for module, members in exported.items():
        for name in members:
            thing = getattr(importlib.import_module(module), name)
            entry = found[f"{module}:{name}"] = {"defined in": getattr(thing, "__module__", module)}
            if callable(thing) and not (isinstance(thing, type) and issubclass(thing, Exception)):
                entry["()"] = parameters(thing)
            ours = [cls for cls in getattr(thing, "__mro__", ()) if cls.__module__.startswith("wavemi")]
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            for key in sorted({key for cls in ours for key in vars(cls)} - {field.name for field in fields}):
                if not key.startswith("_"):
                    member = getattr(thing, key)
                    entry[key] = parameters(member) if inspect.isroutine(member) else None
    return found


def options(*command):
    """The commands and flags that a command's help names."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    pattern = r"(?<![\w-])--?[a-z][\w-]*" if command else r"(?<=\n    )[a-z][a-z-]*"
    return sorted(set(re.findall(pattern, text.getvalue())))


def settings(command):
    """What a command composes to, as one level of dotted keys."""
    with hydra.initialize_config_module("wavemi.conf", version_base="1.3"):
        config = hydra.compose("train", [*command.split(), "output_dir=out"], return_hydra_config=True)
    HydraConfig.instance().set_config(config)

    def flat(node, prefix):
        for key, value in node.items():
            yield from flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]

    job = OmegaConf.masked_copy(config, [key for key in config if key != "hydra"])
    swept = {"swept": OmegaConf.to_container(config.hydra.sweeper, resolve=True).get("params") or {}}
    return dict(flat(OmegaConf.to_container(job, resolve=True) | swept, ""))


def configurations():
    """The default settings, then what each choice changes or takes away."""

    def choices(group):
        return [f"{group}={path.stem}" for path in sorted(Path(*wavemi.conf.__path__, group).glob("*.yaml"))]

    commands = [choice for group in [*GROUPS.split(), "study", "experiment"] for choice in choices(group)]
    commands += [f"{choice} data=physionet protocol=published" for choice in choices("experiment")]
    default, found = settings(""), {}
    for command in commands:
        own = settings(command)
        changed = {key: value for key, value in own.items() if (key, value) not in default.items()}
        found[command] = {"sets": changed, "lacks": sorted(default.keys() - own.keys())}
    return {"": {"sets": default, "lacks": []}} | found


def write_lines(name, content):
    """JSON with one entry a line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def freeze(target):
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["WAVEMI_CACHE_DIR"] = f"{scratch}/cache"
        Path(scratch, "release").mkdir()
        with contextlib.chdir(f"{scratch}/release"):
            write_lines("names.json", names())
            write_lines("commands.json", {command: options(command) for command in options()})
            write_lines("settings.json", configurations())
            unfinished = {name: command for name, (command, _) in UNFINISHED.items()}
            others = {"search": SEARCH, "pseudo_online": PSEUDO_ONLINE}
            write_lines("runs.json", FINISHED | unfinished | others)
            write_stored_formats()
        shutil.copytree(f"{scratch}/release", target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="the release's commit or version")
    freeze(Path(__file__).resolve().parent / parser.parse_args().name)
