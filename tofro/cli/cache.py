"""``tofro cache``: list and clear what tofro has built and kept."""

import time

from ..base.cache import cache_folder, evict, size_limit, stored_entries, total_size
from ..base.errors import warn
from .console import say
from .help import App

app = App(help="List or clear the networks and language models that tofro keeps.")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"


def _entries(count: int) -> str:
    return f"{count} {'entry' if count == 1 else 'entries'}"


@app.command("list")
def list_entries() -> None:
    """Print each entry's last use, size and name, the latest first.

    Beyond $TOFRO_CACHE_SIZE, the entries that were least lately used are evicted.
    """
    entries, limit = stored_entries(), size_limit()
    for entry in reversed(entries):
        when = time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.last_use))
        print(when, _megabytes(total_size([entry])), "/".join(entry.path.parts[-2:]), sep="\t")
    sizes = f"{_megabytes(total_size(entries))}, of at most {_megabytes(limit)}"
    say(f"{cache_folder()} holds {_entries(len(entries))} in {sizes}")


@app.command()
def clear() -> None:
    """Remove all entries. They are made again when they are needed."""
    entries = stored_entries()
    removed = list(filter(evict, entries))
    if busy := len(entries) - len(removed):
        warn(f"left {_entries(busy)} that another run is making")
    sizes = f"{_entries(len(removed))} of {_megabytes(total_size(removed))}"
    say(f"removed {sizes} from {cache_folder()}")
