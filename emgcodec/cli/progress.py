"""A progress bar on standard error, if that is a terminal."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from emgcodec.cli import printing

if TYPE_CHECKING:
    from emgcodec.jobs.progress import Progress


@contextmanager
def bar(title: str) -> Iterator["Progress"]:
    from emgcodec.jobs.progress import unwatched

    if not sys.stderr.isatty():
        yield unwatched
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns,
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as display:
        name = printing.printable(title)
        task = display.add_task(name, total=None)
        yield lambda stage, share: display.update(
            task,
            description=f"{stage} {name}",
            total=None if math.isnan(share) else 1,
            completed=min(0.999, share),  # a bar that has been full stops its clock
        )
