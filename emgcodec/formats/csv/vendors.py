"""The headers of recording programs. Each reader returns None for a file that is not its own."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from emgcodec.errors import InputError
from emgcodec.formats.csv import headings
from emgcodec.formats.csv.dialect import Dialect
from emgcodec.formats.csv.header import Reader, Role, TextColumn, TextHeader

Lines = Sequence[str]

_MOST_TITLE_LINES = 12
_OTHER = TextColumn(role=Role.OTHER)
_EMGWORKS_LABEL = re.compile(r"Label: (.*) Sampling frequency: (\S+) .* Unit: (.*?) ?Domain Unit")
_BIOPAC_PERIOD = re.compile(r"([\d.,eE+-]+) (m?)sec/sample")
_VICON_SECTION = re.compile(rb'(?<![^\r\n])"?[^\s\d\0\x1a",;|#%/+.-]')
_VICON_COMPONENT = re.compile(r"[RT]?[XYZ]'*|[Vv](oltage)?")
_SPIKE2_SECTION = re.compile(rb'(?<![^\r\n])"?CHANNEL\b')
_SPIKE2_WAVEFORMS = ("Waveform", "RealWave")


def recognise(lines: Lines, dialect: Dialect, expected: Reader | None = None) -> TextHeader | None:
    """Return the header of a known program, or of the next section that `expected` reads.

    People add titles, so a header may start a few lines down.
    """
    readers = {"section's": expected} if expected else _READERS
    for top in range(min(len(lines), _MOST_TITLE_LINES)):
        rest = lines[top:]
        for name, reader in readers.items():
            try:
                if header := reader(rest, dialect):
                    return replace(header, lines=top + header.lines)
            except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
                raise InputError(f"the {name} header is incomplete or was edited") from error
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _find(lines: Lines, pattern: str) -> int:
    return [bool(re.match(pattern, line)) for line in lines].index(True)


def _emgworks(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if not _EMGWORKS_LABEL.search(lines[0]):
        return None
    top = _find(lines, r'"?X ?\[s\]')
    labels = {m[1]: m for m in map(_EMGWORKS_LABEL.search, lines[:top]) if m}
    columns = []
    for title in dialect.cells(lines[top]):
        label = labels.get(title) or labels.get(headings.name_and_unit(title)[0])
        columns.append(
            TextColumn(label[1], label[3], _number(label[2])) if label else headings.column(title)
        )
    return TextHeader(top + 1, columns, columns_end_early=True)


def _discover(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if not re.match(r"\W*Application:\W+Trigno Discover", lines[0]):
        return None
    top = _find(lines, r"\W*sensor mode") + 1
    titles, rates = dialect.cells(lines[top]), dialect.cells(lines[top + 1])
    has_rates = any(cell.endswith("Hz") for cell in rates)
    columns = []
    for title, rate in zip_longest(titles, rates if has_rates else [], fillvalue=""):
        unit = match[1] if (match := re.search(r" \((.*)\)$", title)) else ""
        if not has_rates and unit.endswith("Hz"):
            unit, rate = "", unit
        if "Time Series" in title:
            columns.append(TextColumn(title, unit, role=Role.TIME))
        else:
            fs = _number(rate.removesuffix("Hz")) if rate.endswith("Hz") else None
            columns.append(TextColumn(title, unit, fs, sparse=fs is not None and fs <= 0))
    top += 1 + has_rates
    # Version 2 adds a line of periods, with the headings of a table of markers to its right.
    top += any(re.fullmatch(r"[-\d.,eE]+ s", cell) for cell in dialect.cells(lines[top]))
    return TextHeader(top, columns, _OTHER, columns_end_early=True)


def _opensignals(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if not lines[0].startswith("# OpenSignals"):
        return None
    devices = json.loads(lines[_find(lines, r"# ?\{")][1:].strip(" \t,;")).values()
    fastest = max(device["sampling rate"] for device in devices)
    columns = []
    for device in sorted(devices, key=lambda device: device.get("position", 0)):
        fs, sensors = float(device["sampling rate"]), device["sensor"]
        unit = "" if device.get("convertedValues") else "ADC counts"
        counters = len(device["column"]) - len(sensors)
        columns += [replace(_OTHER, fs=fs, sparse=fs < fastest)] * counters
        for name, sensor in zip(device["column"][counters:], sensors, strict=True):
            columns.append(TextColumn(str(name), unit, fs, sparse=fs < fastest, stated_type=sensor))
    return TextHeader(_find(lines, "# EndOfHeader") + 1, columns, _OTHER)


def _openbci(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if not lines[0].startswith("%OpenBCI"):
        return None
    top = _find(lines, "[^%]")
    comments = "\n".join(lines[:top])
    fs = _number(re.findall(r"Sample Rate = ([\d.]+)", comments)[0])
    count = int(next(iter(re.findall(r"Number of channels = (\d{1,3})", comments)), 8))
    signals = [TextColumn(f"EXG Channel {i}", "uV", fs, stated_type="ExG") for i in range(count)]
    # Versions that name the board write a line of headings too.
    return TextHeader(top + ("%Board" in comments), [_OTHER, *signals], _OTHER)


def _shimmer(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if len(lines) < 3 or not re.search(r"_Timestamp\w*_(UN)?CAL", lines[0]):
        return None
    if dialect.number(dialect.cells(lines[1])[0]) is not None:
        return None  # no row of units, so it is a plain table
    pairs = zip_longest(dialect.cells(lines[0]), dialect.cells(lines[1]), fillvalue="")
    columns = [
        TextColumn(n, u, role=Role.TIME if "_Timestamp" in n else Role.SIGNAL) for n, u in pairs
    ]
    return TextHeader(2, columns, crystal_hz=32768.0)


def _vicon(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if len(lines) < 6 or "sub frame" not in lines[3].lower():
        return None
    dialect = _dialect_of(lines[3], "Frame", dialect)
    names = dialect.filled_cells(lines[3])
    if [name.lower() for name in names[:2]] != ["frame", "sub frame"]:
        return None
    fs = _number(dialect.cells(lines[1])[0])
    # The line above the names gives a device or a marker, over the first of its columns.
    groups, units = (dialect.cells(lines[i]) + [""] * len(names) for i in (2, 4))
    columns, group = [_OTHER, _OTHER], ""
    for index, name in list(enumerate(names))[2:]:
        group, unit = groups[index] or group, units[index]
        if "force plate" in group.lower():
            stated = "force plate"
        else:
            stated = "EMG" if "EMG" in group and unit.endswith("V") else group.rpartition(" - ")[2]
        title = f"{group} {name}".strip() if _VICON_COMPONENT.fullmatch(name) else name
        columns.append(TextColumn(title, unit, fs, stated_type=stated))
    return TextHeader(5, columns, section_start=_VICON_SECTION, dialect=dialect)


def _dialect_of(line: str, word: str, dialect: Dialect) -> Dialect:
    """Return the dialect with the delimiter that follows `word`, since a section may be tiny."""
    match = re.search(word + r'"?([,;\t|])', line, re.IGNORECASE)
    return replace(dialect, delimiter=match[1]) if match else dialect


def _spike2(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if not re.fullmatch(r"\W*(INFORMATION|SUMMARY|CHANNEL\W+\d+)\W*", lines[0]):
        return None
    marks = [i for i, line in enumerate(lines) if re.match(r'"?CHANNEL\W+\d', line)]
    if not marks:
        return None
    dialect = _dialect_of(lines[marks[0]], "CHANNEL", dialect)
    # Only the summary has each channel's actual rate in full. It follows the ideal one.
    rows = [dialect.filled_cells(line) for line in lines[: marks[0]]]
    rates = {r[0]: _number(r[5]) for r in rows if len(r) > 5 and r[1] in _SPIKE2_WAVEFORMS}
    return _spike2_channel(rates, lines, dialect, marks[0])


def _spike2_channel(
    rates: dict[str, float], lines: Lines, dialect: Dialect, top: int = 0
) -> TextHeader | None:
    if not re.match(r'"?CHANNEL\W+\d', lines[top]):
        return None
    dialect = _dialect_of(lines[top], "CHANNEL", dialect)
    header = TextHeader(top + 1, [_OTHER], section_start=_SPIKE2_SECTION, dialect=dialect)
    header = replace(header, next_reader=partial(_spike2_channel, rates), has_remarks=True)
    rows = [dialect.filled_cells(line) for line in lines[top : top + _MOST_TITLE_LINES + 4]]
    filled = [(i, row) for i, row in enumerate(rows) if row or lines[top + i].startswith('""')]
    starts = [place for place, (_, row) in enumerate(filled) if row[:1] == ["START"]]
    if not starts or filled[1][1][0] not in _SPIKE2_WAVEFORMS:
        return header  # It holds events or markers, or no samples.
    (_, title), (_, units), (line, start) = filled[starts[0] - 2 : starts[0] + 1]
    fs = rates.get(rows[0][1])
    if fs is None:
        # The period has few digits, so the ideal rate is used if it rounds to that.
        ideal, period = _number(units[1]), _number(start[2])
        last_digit = 10.0 ** -len(re.split("[.,]", start[2])[-1])
        fs = ideal if abs(1 / ideal - period) <= last_digit / 2 else 1 / period
    column = TextColumn("".join(title[:1]), units[0], fs, sparse=True)
    return replace(header, lines=top + line + 1, columns=[column])


def _labchart(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if not re.match(r"\W*Interval=", lines[0]):
        return None
    top = _find(lines, r"(?!\W*\w+=)\W*\w")
    rows = filter(None, map(dialect.filled_cells, lines[:top]))
    fields = {cells[0]: cells[1:] for cells in rows}
    period, time_unit = " ".join(fields["Interval="]).split()
    fs = (headings.ticks_a_second(time_unit) or 1.0) / _number(period)
    names = fields["ChannelTitle="]
    units = fields.get("UnitName=", ["*"] * len(names))  # * stands for the unit of the range
    columns = [
        TextColumn(name, span.partition(" ")[2] if unit == "*" else unit, fs)
        for name, span, unit in zip_longest(names, fields.get("Range=", []), units, fillvalue="")
    ]
    cells = [cell for cell in dialect.filled_cells(lines[top]) if not cell.startswith("#")]
    times = [TextColumn("time", "s", role=Role.TIME)] * (len(cells) - len(columns))
    same: dict[str, list[str]] = {
        key: fields[key] for key in ("Interval=", "ChannelTitle=", "UnitName=") if key in fields
    }
    return TextHeader(top, times + columns, _OTHER, block_fields=same)


def _biopac(lines: Lines, dialect: Dialect) -> TextHeader | None:
    if len(lines) < 6 or not (period := _BIOPAC_PERIOD.match(lines[1])):
        return None
    fs = (1000 if period[2] else 1) / _number(period[1])
    top = 3 + 2 * int(lines[2].split()[0])
    pairs = zip(lines[3:top:2], lines[4:top:2], strict=True)
    columns = [TextColumn(name.strip(), unit.strip(), fs) for name, unit in pairs]
    titles = [cell for cell in dialect.cells(lines[top]) if cell]
    if dialect.number(titles[0]) is None:
        top += 1
        top += all(cell.isdigit() for cell in dialect.cells(lines[top]) if cell)  # sample counts
    return TextHeader(
        top, [_OTHER] * (len(titles) - len(columns)) + columns, columns_end_early=True
    )


def _noraxon(lines: Lines, dialect: Dialect) -> TextHeader | None:
    keys = dialect.cells(lines[0])
    if not {"type", "frequency", "count"} <= set(keys):
        return None
    fields = dict(zip(keys, dialect.cells(lines[1]), strict=False))
    top = 2 + _find(lines[2:], r"[\s,;]*[^\s,;]")
    titles = dialect.cells(lines[top])
    named = dialect.number(titles[0]) is None
    columns = list(map(headings.column, titles if named else ["time", "value"]))
    fs = _number(fields["frequency"])
    for index, column in enumerate(columns):
        name = fields.get("name", "") if column.name == "value" else column.name
        if column.role is Role.SIGNAL:
            columns[index] = TextColumn(name, column.unit or fields.get("units", ""), fs)
    return TextHeader(top + named, columns, TextColumn(fs=fs))


_READERS: dict[str, Reader] = {
    "Delsys EMGworks": _emgworks,
    "Delsys Discover": _discover,
    "OpenSignals": _opensignals,
    "OpenBCI": _openbci,
    "Shimmer": _shimmer,
    "Vicon": _vicon,
    "Spike2": _spike2,
    "LabChart": _labchart,
    "BIOPAC": _biopac,
    "Noraxon": _noraxon,
}
