"""`wavemi cache`: show or clear the cache of transforms."""

from pathlib import Path

from wavemi.cache.store import Cache
from wavemi.reports.console import say


def cache(clear: bool, folder: Path | None) -> None:
    store = Cache(folder)
    sizes = {entry: entry.stat().st_size for entry in store.entries()}
    if clear:
        store.clear()
        if kept := [sizes.pop(entry, 0) for entry in store.entries()]:
            say(f"Entries that are in use or read-only, and were kept: {len(kept)}.")
    verb = "Deleted" if clear else "There are"
    say(f"{verb} {len(sizes)} entries, {sum(sizes.values()) / 1e6:,.1f} MB, in {store.path}")
