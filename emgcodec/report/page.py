"""Builds the HTML around the charts. A page has no script and fetches nothing."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from emgcodec import __version__
from emgcodec.errors import InputError
from emgcodec.jobs import output
from emgcodec.report.chart import text

_STYLE = """
:root { color-scheme: light dark; --ink: #1d232b; --soft: #5d6875; --rule: #dfe3e8; --page: #fff;
  --tint: #eaf2fe }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e3e7ec; --soft: #9aa5b1; --rule: #323a44; --page: #14181d; --tint: #1a2a42 } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page);
  max-width: 1040px; margin: 0 auto; padding: 24px 20px; overflow-wrap: anywhere }
h1 { font-size: 26px; margin: 0 } h2 { font-size: 19px; margin: 32px 0 8px }
p { margin: 4px 0 } .remark { color: var(--soft); font-size: 13.5px }
.verdict { background: var(--tint); border-left: 4px solid #1f6fe0; padding: 10px 14px;
  margin: 16px 0 }
svg { display: block; width: 100%; overflow: visible }
.row { display: flex; flex-wrap: wrap; margin-top: 8px } .row > div { flex: 1 1 290px }
.scroll { overflow: auto; margin-bottom: 8px }
table { border-collapse: collapse; width: 100%; font-size: 13px; white-space: nowrap;
  font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: 2px 6px; border-bottom: 1px solid var(--rule) }
tr > :first-child { text-align: left; max-width: 260px; overflow: hidden; text-overflow: ellipsis }
tr.marked { background: var(--tint); font-weight: 600 }
details { border-top: 1px solid var(--rule) } details[open] { padding-bottom: 14px }
summary { cursor: pointer; padding: 4px 0; font-size: 13.5px; font-variant-numeric: tabular-nums }
details[open] summary { margin-bottom: 6px }
summary > * { display: inline-block; vertical-align: middle }
summary b { width: 23% } summary span { min-width: 105px; margin-right: 8px; color: var(--soft) }
summary span.window { min-width: 165px }
.bar { height: 8px; margin-right: 16px; background: var(--rule) }
.bar i { display: block; height: 100%; background: #e8590c }
.key span { margin-right: 20px; font-size: 13.5px }
.key i { display: inline-block; width: 22px; height: 4px; margin: 0 6px 3px 0 }
"""


def document(title: str, parts: Iterable[str]) -> str:
    """Return a whole page. `parts` are markup, and all else in this module is escaped."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{text(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{text(title)}</h1>\n"
        + "\n".join([*parts, "<br>", remark(f"Made by emgcodec {__version__}.")])
        + "</body></html>\n"
    )


def remark(words: str) -> str:
    return f'<p class="remark">{text(words)}</p>'


def verdict(words: str) -> str:
    return f'<p class="verdict">{text(words)}</p>'


def side_by_side(parts: Iterable[str]) -> str:
    return '<div class="row">' + "".join(f"<div>{part}</div>" for part in parts) + "</div>"


def table(heading: Sequence[str], rows: Iterable[Sequence[str]], marked: str | None = None) -> str:
    """Return a table in which the row that begins with `marked` is highlighted."""
    lines = ["<tr>" + "".join(f"<th>{text(cell)}</th>" for cell in heading)]
    for row in rows:
        opening = '<tr class="marked">' if row[0] == marked else "<tr>"
        lines.append(opening + "".join(f"<td>{text(cell)}</td>" for cell in row))
    return '<div class="scroll"><table>' + "</tr>".join(lines) + "</tr></table></div>"


def check_target(target: Path, inputs: Sequence[Path], force: bool) -> None:
    """Refuse a name that must not be written, before any work is done for it."""
    if target.suffix.lower() not in (".html", ".htm"):
        # This also keeps `--report *.edf` from taking a recording for the page.
        raise InputError(f"the name after --report must end in .html, unlike {target}")
    try:
        output.check_target(target, inputs, force)
    except InputError as error:
        raise InputError(str(error).removesuffix("-o") + "--report") from error


def save(markup: str, target: Path, recordings: Iterable[Path], force: bool) -> None:
    with output.created(target, force, output.files_of(recordings)) as stream:
        stream.write(markup.encode())
