"""The publications to cite for a result, from sources.yaml."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from wavemi.results.result import Result


@cache
def known_sources() -> dict[str, dict[str, Any]]:
    """The fields of each, under its BibTeX key."""
    return yaml.safe_load(files("wavemi.results").joinpath("sources.yaml").read_text(encoding="utf-8"))


def citations_for(class_names: Iterable[str]) -> list[str]:
    """Those of the classes that a method is made of."""
    names = set(class_names)
    return [_line(source) for source in known_sources().values() if names & set(source.get("classes", ()))]


def citations_of(result: Result) -> list[str]:
    """Those that it stores, and those of the parts that its configuration names."""
    nodes = [result.config.get(group) or {} for group in ("spatial", "transform", "features", "model")]
    ours = [node for node in nodes if str(node.get("_target_")).startswith("wavemi.")]
    names = [node.get("architecture") or node["_target_"].rpartition(".")[2] for node in ours]
    names += [] if result.info.alignment == "none" else ["Alignment"]
    return list(dict.fromkeys([*result.info.citations, *citations_for(names)]))


def _line(source: dict[str, Any]) -> str:
    first, *others = (author.partition(",")[0] for author in source["author"].split(" and "))
    authors = f"{first} et al." if len(others) > 1 or others == ["others"] else " and ".join([first, *others])
    place = source.get("journal") or source.get("booktitle") or source["publisher"]
    doi = f", doi:{source['doi']}" if "doi" in source else ""
    return f'{authors} {source["year"]}, "{source["title"]}", {place}{doi}'
