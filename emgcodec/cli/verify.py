"""``emgcodec verify``."""

from pathlib import Path

import click

from emgcodec.cli import options, printing


@click.command("verify")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@options.threads
@options.as_json
def command(inputs: tuple[Path, ...], threads: int | None, as_json: bool) -> None:
    """Check .emgc files, or all of them under folders.

    Tests every checksum, decodes every block, and compares what a lossless file restores with the
    stored hash of its source. Nothing is written. The exit status is 0 only if all pass.
    """
    from emgcodec.jobs.verification import verify_many

    verdicts = []
    for verdict in verify_many(inputs, threads):
        verdicts.append(verdict)
        if as_json:
            continue
        if not verdict.ok:
            printing.print_line(f"error: {verdict.message}", err=True)
        else:
            printing.print_line(f"{verdict.path}: {verdict.message}")
    failed = sum(not verdict.ok for verdict in verdicts)
    if as_json:
        printing.print_json({"ok": len(verdicts) - failed, "failed": failed, "files": verdicts})
    elif len(verdicts) > 1:
        printing.print_line(f"{len(verdicts) - failed} intact, {failed} failed")
    if failed:
        raise click.exceptions.Exit(1)
