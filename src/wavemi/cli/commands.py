"""The commands of `wavemi`, and their arguments."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from wavemi._support.forks import allowing_forks
from wavemi._support.lazy import importing
from wavemi._support.shell import without_stray_quotes
from wavemi.cli.help import train_help
from wavemi.jobs.own_modules import trusted_classes
from wavemi.reports.console import print_any_character, terminal


def train(arguments: Sequence[str] | None = None) -> None:
    """Run `wavemi train`, which is also `python train.py`.

    Parameters
    ----------
    arguments : list of str, optional
        Hydra's overrides, such as `["experiment=csp_lda"]`. By default those of the command line.
    """
    arguments = _words(arguments)
    if {"-h", "--help"} & set(arguments):
        print(train_help(arguments))
        return
    with terminal(), allowing_forks():
        with importing():
            from wavemi.jobs.launch import launch

        launch(arguments)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one of the commands of `wavemi`.

    Parameters
    ----------
    arguments : list of str, optional
        The command and its arguments, as in `["inspect", "rec.edf"]`. By default the command line's.
    """
    arguments = _words(arguments)
    if arguments and arguments[0] == "train":
        train(arguments[1:])
        return
    parser = _parser()
    known, rest = parser.parse_known_args(arguments)
    options = vars(known)
    # argparse stops taking positional arguments at the first --set.
    is_plain = arguments[0] == "reproduce"  # its words are also names
    if "words" in options and all(("=" in word or is_plain) and not word.startswith("-") for word in rest):
        options["words"] = options["words"] + rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    with terminal(), allowing_forks():
        if "trust" in options:
            options["trusted"] = trusted_classes(options.pop("trust"), options.pop("config_dir"))
        with importing():
            command = resolve_name(options.pop("command"))
        command(**options)


def _words(arguments: Sequence[str] | None) -> list[str]:
    print_any_character()
    return [without_stray_quotes(word) for word in (sys.argv[1:] if arguments is None else arguments)]


def _add_set(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="a setting of data=files, such as unit=uV or sfreq=250; may be repeated",
    )


def _add_recordings(command: argparse.ArgumentParser) -> None:
    command.add_argument("path", type=Path, metavar="PATH", help="a recording, a folder or a glob")
    command.add_argument(
        "words", nargs="*", default=[], metavar="data.KEY=VALUE", help="settings, as for train"
    )
    _add_set(command)


def _add_decoder(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "folder", type=Path, metavar="DECODER", help="a run's folder, its decoder/, or the word pretrained"
    )
    command.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="MODULE.CLASS",
        help="a class of your own that the decoder may import; may be repeated",
    )
    command.add_argument("--config-dir", type=Path, metavar="DIR", help="where that module is, if not here")
    command.add_argument(
        "--keep-lean", action="store_true", help="remove no lean, as for classes that come in long blocks"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "wavemi", description="Decode motor imagery from EEG with wavelet methods."
    )
    parser.add_argument("--version", action="version", version=f"wavemi {version('wavemi')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("train", help="run an experiment, a sweep or a study; see `wavemi train --help`")

    _add_reproduce(commands)
    _add_search(commands)

    inspect = commands.add_parser("inspect", help="show what a recording holds, and the command that fits it")
    _add_recordings(inspect)
    inspect.set_defaults(command="wavemi.cli.inspect:inspect")

    quality = commands.add_parser("quality", help="say whether a recording is any good, and what to change")
    _add_recordings(quality)
    quality.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the report goes")
    quality.set_defaults(command="wavemi.cli.quality:quality")

    predict = commands.add_parser("predict", help="decode recordings with a saved decoder")
    _add_decoder(predict)
    predict.add_argument("files", nargs="+", metavar="FILE", help="recordings, folders or globs")
    predict.add_argument(
        "--out", type=Path, required=True, metavar="FILE.csv", help="where the predictions go"
    )
    predict.add_argument("--every", type=float, metavar="SECONDS", help="slide a window, and ignore the cues")
    predict.add_argument("--events", metavar="MARKER=CLASS,...", help="which events are cues of which class")
    _add_set(predict)
    predict.set_defaults(command="wavemi.cli.predict:predict")

    _add_live_commands(commands)

    report = commands.add_parser("report", help="rebuild the report of a run or sweep, or compare runs")
    report.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    report.add_argument("--out", type=Path, metavar="DIR", help="by default the one DIR, or ./comparison")
    report.add_argument("--export", action="store_true", help="also write PDF, SVG, CSV and LaTeX files")
    report.add_argument(
        "--name",
        action="append",
        default=[],
        dest="names",
        metavar="VALUE=NAME",
        help="what tables and charts call a method; may be repeated",
    )
    report.set_defaults(command="wavemi.cli.report:report")

    dashboard = commands.add_parser("dashboard", help="save a W&B workspace that compares a project's runs")
    dashboard.add_argument("--project", metavar="NAME", help="by default WANDB_PROJECT, or else wavemi")
    dashboard.add_argument("--entity", metavar="NAME", help="a user or team; by default your account's")
    dashboard.add_argument(
        "--json", type=Path, dest="out", metavar="FILE", help="only write the layout, with no network"
    )
    dashboard.set_defaults(command="wavemi.cli.dashboard:dashboard")

    cache = commands.add_parser("cache", help="show or clear the cache of transforms")
    cache.add_argument("--clear", action="store_true", help="delete every entry; downloads are kept")
    cache.add_argument("--dir", type=Path, dest="folder", metavar="DIR", help="if you train with a cache_dir")
    cache.set_defaults(command="wavemi.cli.cache:cache")

    doctor = commands.add_parser("doctor", help="check this machine and its GPU, for you or a bug report")
    doctor.set_defaults(command="wavemi.cli.doctor:doctor")
    return parser


def _add_reproduce(commands: Any) -> None:
    reproduce = commands.add_parser("reproduce", help="run every study of the papers, and write one overview")
    reproduce.add_argument(
        "words",
        nargs="*",
        default=[],
        metavar="PAPER|KEY=VALUE",
        help="any of sharma, al_saegh, ali, ruan and zhou (by default all), and settings as for train",
    )
    reproduce.add_argument("--dry-run", action="store_true", help="only print the plan")
    reproduce.set_defaults(command="wavemi.jobs.reproduce:reproduce")


def _add_search(commands: Any) -> None:
    search = commands.add_parser("search", help="find good settings with Optuna, and test the best once")
    search.add_argument("ranges", type=Path, metavar="RANGES.yaml", help="the values to try for each setting")
    search.add_argument("words", nargs="*", default=[], metavar="KEY=VALUE", help="settings, as for train")
    search.add_argument("--attempts", type=int, default=30, metavar="N", help="the settings to try (30)")
    search.add_argument("--folds", type=int, default=3, metavar="N", help="that validate each attempt (3)")
    search.add_argument("--workers", type=int, default=1, metavar="N", help="attempts that run at once (1)")
    search.add_argument("--config-dir", type=Path, metavar="DIR", help="your own configuration files")
    search.set_defaults(command="wavemi.jobs.search:search")


def _add_policy(command: argparse.ArgumentParser, threshold: float) -> None:
    _add_decoder(command)
    command.add_argument(
        "--every", type=float, default=0.1, metavar="SECONDS", help="between decisions (0.1)"
    )
    command.add_argument(
        "--smooth", type=float, default=0.0, metavar="SECONDS", help="average over about this long"
    )
    command.add_argument(
        "--threshold",
        type=float,
        default=threshold,
        metavar="P",
        help=f"abstain under this probability ({threshold:g})",
    )


def _add_live_commands(commands: Any) -> None:
    live = commands.add_parser("live", help="decode an LSL stream of EEG, and publish the decisions")
    _add_policy(live, threshold=0.0)
    live.add_argument(
        "--stream", dest="source", required=True, metavar="NAME", help="the name of the EEG stream"
    )
    live.add_argument("--name", default="wavemi", help="the name of the stream of decisions (wavemi)")
    live.add_argument(
        "--out", type=Path, metavar="FILE.csv", help="also write the decisions to this new file"
    )
    live.add_argument(
        "--wait", type=float, default=10.0, metavar="SECONDS", help="for the stream to appear (10)"
    )
    live.add_argument(
        "--channels", metavar="NAME,...", help="all its channels in order, if it names them badly"
    )
    live.add_argument("--sfreq", type=float, metavar="HZ", help="its sampling rate, if it states none")
    live.add_argument("--unit", choices=("V", "mV", "uV"), help="the unit of its numbers, if that is unclear")
    live.add_argument(
        "--tmax", type=float, metavar="SECONDS", help="the pretrained decoder's window, from 2 to 4"
    )
    live.set_defaults(command="wavemi.cli.live:live")

    replay = commands.add_parser("replay", help="play a recording as LSL streams of EEG and markers")
    replay.add_argument("path", type=Path, metavar="FILE", help="a continuous recording")
    replay.add_argument("--name", help="the name of the EEG stream; by default the file's")
    replay.add_argument("--wait", action="store_true", help="start only once a program listens")
    replay.add_argument("--loop", action="store_true", help="start again at the end")
    _add_set(replay)
    replay.set_defaults(command="wavemi.cli.replay:replay")

    online = commands.add_parser("pseudo-online", help="test on recordings how a decoder would do live")
    _add_policy(online, threshold=0.7)
    online.add_argument("files", nargs="+", metavar="FILE", help="continuous recordings with cues")
    online.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="where the figures and the plot go"
    )
    online.add_argument("--events", metavar="MARKER=CLASS,...", help="which events are cues of which class")
    _add_set(online)
    online.set_defaults(command="wavemi.cli.pseudo_online:pseudo_online")
