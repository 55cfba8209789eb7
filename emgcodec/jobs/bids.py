"""Reads the channel types that a BIDS data set states beside a recording, in `*_channels.tsv`."""

import csv
from dataclasses import replace
from pathlib import Path

from emgcodec.formats.common.base import Source, shown

_ENDING = "channels.tsv"
_LARGEST_TABLE = 1 << 24  # bytes
_LEVELS_TO_THE_ROOT = 3  # above the recording's folder: session, subject and data set


def add_stated_types(path: Path, source: Source) -> None:
    """Add the types in the table that applies to the recording `path`, if any does."""
    table = _find_table(path)
    if table is None:
        return
    try:
        types = _read_types(table)
    except (OSError, ValueError, csv.Error) as error:
        source.notes.append(f"the channel types in {table.name} are not used: {error}")
        return
    channels, by_name = shown(source.channels), dict(types)
    # The rows are in the channels' order, which serves where the file has other names or none.
    by_order = len(types) == len(channels) and not any(c.name in by_name for c in channels)
    for index, channel in enumerate(channels):
        kind = types[index][1] if by_order else by_name.get(channel.name, "")
        if kind not in ("", "N/A"):
            # BIDS has a closed list of types, so any other one rules EMG out.
            stated = f"{channel.stated_type}; {kind if kind == 'EMG' else 'non-EMG ' + kind}"
            source.channels[index] = replace(channel, stated_type=stated.lstrip("; "))


def _find_table(path: Path) -> Path | None:
    """Return the nearest table whose name has only entities, such as task-grip, of this file's."""
    entities = set(path.stem.split("_"))
    folders = [path.parent]
    if path.name.startswith("sub-"):
        for folder in path.absolute().parents[: _LEVELS_TO_THE_ROOT + 1]:
            folders.append(folder)
            if not any(part.startswith("sub-") for part in folder.parts):
                break
    for folder in folders:
        named = {table: table.name.split("_") for table in sorted(folder.glob(f"*{_ENDING}"))}
        fitting = [
            table
            for table, (*own, ending) in named.items()
            if ending == _ENDING and entities.issuperset(own) and table.is_file()
        ]
        if fitting:
            return max(fitting, key=lambda table: len(named[table]))
    return None


def _read_types(table: Path) -> list[tuple[str, str]]:
    """Return each row's name and type."""
    if table.stat().st_size > _LARGEST_TABLE:
        raise ValueError("it is too large to be a table of channels")
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
        rows = csv.DictReader(stream, delimiter="\t", restval="")
        rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
        if not {"name", "type"} <= set(rows.fieldnames):
            raise ValueError("it lacks the column name or type")
        return [(row["name"].strip(), row["type"].strip().upper()) for row in rows]
