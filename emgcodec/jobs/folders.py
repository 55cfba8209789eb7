"""Encodes many files and folders, and goes on past any file that fails."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from emgcodec.container import SUFFIX
from emgcodec.errors import InputError
from emgcodec.formats import detection, raw, registry
from emgcodec.formats.common.base import Hints
from emgcodec.formats.vendors.neo import open_ephys
from emgcodec.jobs import encoding, executors, output, resuming
from emgcodec.jobs.walking import failure_message, files_under
from emgcodec.workers import Workers


@dataclass(frozen=True)
class Outcome:
    """What became of one file.

    Attributes
    ----------
    status : {"encoded", "done", "skipped", "failed"}
        "done" if an earlier run encoded it.
    message : str
        Why it was skipped, or an error message that names the file.
    encoded : Encoded or None
    """

    input: Path
    output: Path | None
    status: Literal["encoded", "done", "skipped", "failed"]
    message: str = ""
    encoded: encoding.Encoded | None = None


@dataclass(frozen=True)
class Summary:
    """Every outcome, by input path; their counts; and the sizes of the files encoded now."""

    outcomes: list[Outcome]
    encoded: int
    done: int
    skipped: int
    failed: int
    input_bytes: int
    output_bytes: int

    @property
    def exit_status(self) -> int:
        """1 if a file failed, or if there was nothing to encode."""
        return int(self.failed > 0 or self.encoded + self.done == 0)


class _Job(NamedTuple):
    path: Path
    target: Path
    companions: tuple[Path, ...]
    token: str
    depth: int  # how many of the folders above `target` mirror those above `path`

    @property
    def scratch(self) -> Path:
        """The folder in which the output is made. The caller clears it if a worker dies."""
        return self.target.with_name(f".emgcodec-{self.token}.part")

    def clean_up(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)

    def absolute(self) -> "_Job":
        companions = tuple(path.absolute() for path in self.companions)
        return _Job(
            self.path.absolute(), self.target.absolute(), companions, self.token, self.depth
        )


def encode_many(
    inputs: Sequence[Path],
    out: Path | None,
    options: encoding.Options,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_result: Callable[[Outcome], None] | None = None,
) -> Summary:
    """Encode files, and all files of known formats under folders.

    Parameters
    ----------
    inputs : sequence of Path
    out : Path or None
        A folder, made if need be, that mirrors the tree of a sole input folder, or holds each of
        several inputs under its name. With None, each output goes beside its input.
    options : Options
        With `force`, what is done is encoded again.
    jobs : int, optional
        Processes; by default one for each core, or for each of ``options.threads``.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers see the same paths.
    on_result : callable, optional
        Called in the caller's thread with each `Outcome`, as soon as it is known.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}")
    if out is not None and out.exists() and not out.is_dir():
        raise InputError(f"with a folder or several inputs, -o must be a folder, unlike {out}")
    outcomes: list[Outcome] = []

    def report(outcome: Outcome) -> None:
        outcomes.append(outcome)
        if on_result:
            on_result(outcome)

    work = _without_overlaps(list(_find(inputs, out, options, report)), report)
    if scheduler is None:
        with Workers(options.threads) as workers:
            jobs = max(1, min(jobs or workers.threads, len(work)))
            shared = replace(options, threads=max(1, workers.threads // jobs))
        results = executors.in_processes(partial(_run, options=shared), work, jobs)
    else:
        shared = replace(options, threads=options.threads or 1)
        work = [job.absolute() for job in work]
        results = executors.on_cluster(partial(_run, options=shared), work, scheduler)
    with ExitStack() as stack:
        for job in work:
            stack.callback(job.clean_up)
        stack.callback(results.close)
        for job, outcome in results:
            died = f"{job.path}: the process that was encoding it died or was lost"
            report(outcome or Outcome(job.path, job.target, "failed", died))

    statuses = [outcome.status for outcome in outcomes]
    encoded = [outcome.encoded for outcome in outcomes if outcome.encoded]
    return Summary(
        sorted(outcomes, key=lambda outcome: outcome.input),
        encoded=len(encoded),
        done=statuses.count("done"),
        skipped=statuses.count("skipped"),
        failed=statuses.count("failed"),
        input_bytes=sum(result.input_bytes for result in encoded),
        output_bytes=sum(result.output_bytes for result in encoded),
    )


def _find(
    inputs: Sequence[Path],
    out: Path | None,
    options: encoding.Options,
    report: Callable[[Outcome], None],
) -> Iterator[_Job]:
    def fail(path: Path, message: str) -> None:
        report(Outcome(path, None, "failed", message))

    hints, seen = options.hints, set[Path]()
    inputs = [detection.record_of(given, hints) for given in inputs]
    listed = {
        given: list(files_under(given, fail, out)) if given.is_dir() else [given]
        for given in inputs
    }
    companions = {
        path: () if path != given and _reason_to_skip(path, hints) else _companions(path, options)
        for given, paths in listed.items()
        for path in paths
    }
    carried = _carried(companions)
    for given, paths in listed.items():
        for path in paths:
            if _place(path) in seen or _place(path) in carried:
                continue
            seen.add(_place(path))
            is_named = path == given
            if not is_named and path.suffix.lower() == SUFFIX:
                if path.with_suffix("") not in companions:  # Otherwise it is another file's output.
                    report(Outcome(path, None, "skipped", "it is a .emgc file already"))
            elif not is_named and (reason := _reason_to_skip(path, hints)):
                report(Outcome(path, None, "skipped", reason))
            else:
                inside = Path(path.name) if is_named else path.relative_to(given)
                if not is_named and len(listed) > 1:
                    inside = given.resolve().name / inside
                target = Path(f"{path if out is None else out / inside}{SUFFIX}")
                depth = 0 if is_named else len(path.relative_to(given).parts)
                yield _Job(path, target, companions[path], secrets.token_hex(6), depth)


def _reason_to_skip(path: Path, hints: Hints) -> str:
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path's, it bears a folder that we may not enter)
        return "links to folders are not followed"
    if registry.by_suffix(path) is None:
        return "its name is of no known format"
    if path.suffix.lower() == open_ephys.HEADER_SUFFIX:
        return f"{open_ephys.NOT_STORED}; keep this file"
    if hints.raw_type is not None and registry.by_suffix(path) is not raw.FORMAT:
        return f"--raw-type takes only {', '.join(raw.FORMAT.suffixes)} files from a folder"
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110
        return "it is not an ordinary file"
    return ""


def _companions(path: Path, options: encoding.Options) -> tuple[Path, ...]:
    """Return the files that `encoding.encode_file` will store with this one."""
    hints, found = options.hints, list[Path]()
    with suppress(Exception):  # The file's own job will report the error.
        if hints.raw_type is None and path.is_file() and (named := detection.named_files(path)):
            # If its format refuses the header, only an exact encode stores the files, as bytes.
            found = [] if options.mode.lossy or options.signals_only else named
            found = detection.detect(path, hints).split(path, hints).companions
    return tuple(found)


def _carried(companions: Mapping[Path, Sequence[Path]]) -> set[Path]:
    """Return the places of the files that go with a header, and so need no job of their own."""
    headers = {_place(path): set(map(_place, found)) for path, found in companions.items() if found}
    named = set[Path]().union(*headers.values())
    # Two headers may name each other, and then neither can rely on the other's job.
    relied_on = set[Path]().union(*(files for path, files in headers.items() if path not in named))
    return (named - set(headers)) | relied_on


def _place(path: Path) -> Path:
    """Return a path's canonical form, in which a link still differs from its target."""
    return path.parent.resolve() / path.name


def _without_overlaps(work: list[_Job], report: Callable[[Outcome], None]) -> list[_Job]:
    owners: dict[Path, _Job] = {}
    inputs = {_place(job.path) for job in work}
    for job in work:
        place = _place(job.target)
        if place in inputs:
            message = f"{job.path}: {job.target} is an input, and those are never overwritten"
        elif (owner := owners.setdefault(place, job)) is not job:
            message = f"{job.path}: {owner.path} also goes to {job.target}; encode them apart"
        else:
            continue
        report(Outcome(job.path, job.target, "failed", message))
    return list(owners.values())


def _run(job: _Job, options: encoding.Options) -> Outcome:
    path, target = job.path, job.target
    sources, force = [path, *job.companions], options.force
    try:
        if not force and target.is_file() and path.is_file():
            if resuming.is_done(sources, target, options):
                return Outcome(path, target, "done")
            force = True
        path.stat()  # Fail on a missing input before a folder is made for it.
        output.make_folders(target.parent, path.parents[: job.depth])
        job.scratch.mkdir(0o700, exist_ok=True)
        output.check_target(target, sources, force)
        result = encoding.encode_file(path, job.scratch / target.name, replace(options, force=True))
        output.check_target(target, sources, force)
        result.output.replace(target)
        output.sync_name(target)
        return Outcome(path, target, "encoded", encoded=replace(result, output=target))
    except Exception as error:  # even a bug of ours must not cost the other files
        message = failure_message(path, error).replace(str(job.scratch), str(target.parent))
        return Outcome(path, target, "failed", message)
    finally:
        job.clean_up()
