"""The header of a table from no known program: its headings, and what the lines above state."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from emgcodec.formats.csv import headings
from emgcodec.formats.csv.dialect import Dialect
from emgcodec.formats.csv.header import Role, TextColumn, TextHeader

_SAMPLING = r"(?:sampl(?:e|ing)|acquisition|acq|data|scan|emg|analog)"
_SEPARATE = r"(?:(?:channel|signal|column|sensor|data|ch) ?)?"
# What a line is about, by its label. Labels must match whole, so a filter's frequency is no rate.
_LABELS = {
    "rate": rf"{_SEPARATE}(?:emg |analog )?(?:{_SAMPLING} ?)?(?:rates?|freq(?:uency|uencies)?)"
    r"|f ?s|sr|srate|sfreq|samples per second|abtast(?:rate|frequenz)|frequenz"
    r"|fr[eé]quence d.[eé]chantillonnage|fre[cq]u[eê]n[cz]i?a de (?:muestreo|amostragem)",
    "period": rf"(?:{_SAMPLING} ?)(?:interval|period)|interval|dt|delta ?[tx]|time ?step",
    "name": rf"{_SEPARATE}(?:names?|labels?|titles?)|channels?|signals?|columns|muscles?|kanal",
    "unit": rf"{_SEPARATE}(?:measure(?:ment)? |engineering |physical |y ?)?"
    r"units?(?: ?names?| label)?|einheit(?:en)?|unit[eé]s?|unidad(?:es)?",
    "type": rf"{_SEPARATE}types?",
    "other": rf"{_SEPARATE}(?:gains?|offsets?|ranges?|scal(?:e|ing)|resolution|sensitivity)"
    r"|samples|points|date|subject|file ?name|comments?",
}
_LABEL = re.compile(
    r"([^\W\d][^:=(\[\t]*?)\s*(?:[(\[]\s*(?:in )?(\w+)\s*[)\]]|[ _](k?Hz|m?s))?", re.I
)
_NUMBER = r"\d+(?:[.,]\d+)*(?:e[-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*[(\[]?\s*([^\W\d][\w/ ]*?)?\s*[)\]]?\.?", re.I)
_HERTZ = {"": 1, "hz": 1, "khz": 1e3, "sps": 1, "s/s": 1, "ks/s": 1e3, "samples/s": 1}
_HERTZ |= {"samples/sec": 1, "samples/second": 1, "samples per second": 1, "1/s": 1}
_PAIR = re.compile(r"([^:=]+)(?::=|[:=])(.*)", re.DOTALL)
_NEXT_PAIR = re.compile(r"(?:[,;|\t]\s*|\s{2,})(?=[^\W\d][^:=,;|\t]*[:=])|\s(?=\w+=)")
_RATE_IN_WORDS = re.compile(
    rf"(?:\bsampl(?:ed at|(?:e|ing) (?:rate|frequency)(?: of| is| was)?)|\bfs|extrapolated .* to) "
    rf"({_NUMBER} ?(?:k?Hz|samples per second))",
    re.I,
)
_ONE_CHANNEL = re.compile(r"(?:channel|ch|column|col)\.? ?\d+ ?[:=]\s*('[^']*'|[^,;\t]+)(.*)", re.I)
_UNIT_IN_WORDS = re.compile(r"\bunits? ?[:=] ?([^\s,;]+)", re.I)
_COUNTER = re.compile(r"(sub ?)?(frame|sample|index|idx|item|row|n|no|#)s?\W*(no|number)?", re.I)
_LEAST_HZ = 20.0


@dataclass
class _Stated:
    """What the lines state. A list has a value for each column, or else one for all."""

    values: dict[str, list[str]] = field(default_factory=dict)  # names, units and types
    rates: list[list[float | None]] = field(default_factory=list)
    channels: list[TextColumn] = field(default_factory=list)  # from a line for each channel
    has_label_column: bool = False


def is_statement(line: str, dialect: Dialect) -> bool:
    """Return whether a line states something about the columns, and so is no row of samples."""
    cells = dialect.filled_cells(line)
    return bool(cells) and _read_line(cells, dialect, _Stated(), False, 0)


def read(
    above: Sequence[str], dialect: Dialect, width: int, least_width: int, lines: int
) -> TextHeader:
    """Return the header in the lines `above` the rows, whose numbers fill `least_width` cells."""
    stated, titles, may_be_titles = _Stated(), list[str](), True
    for place, line in enumerate(reversed(above)):
        cells = dialect.cells(line)
        is_candidate = may_be_titles and len(cells) >= least_width
        if (
            is_candidate
            and place + 1 < len(above)
            and _are_units(cells, above[-place - 2], dialect)
        ):
            stated.values["unit"] = cells
        elif _read_line(dialect.trimmed(cells), dialect, stated, is_candidate, width):
            # Headings lie just above the rows, or above other lines that have a cell a column.
            width_of_next = len(dialect.cells(above[-place - 2])) if place + 1 < len(above) else 0
            may_be_titles &= len(cells) >= max(least_width, 2) or width_of_next == width > 1
        elif is_candidate and not _are_values(cells, dialect):
            titles, may_be_titles = cells, False
        else:
            may_be_titles = is_candidate
    columns = list(map(headings.column, titles))
    if stated.has_label_column and titles and _topic(titles[0])[0] == "name":
        columns[0] = TextColumn()
    columns += [TextColumn()] * (width - len(columns))
    used = max(least_width, len(dialect.trimmed(titles)))
    while used > least_width and headings.is_marker(columns[used - 1].name):
        used -= 1
    return _header(lines, columns, used, stated)


def _topic(label: str) -> tuple[str, str]:
    """Return what a label is about, or "", and the unit that it names."""
    if len(label) < 60 and (match := _LABEL.fullmatch(label.strip(" :="))):
        words = re.sub(r"[\s_.-]+", " ", match[1]).strip()
        for topic, pattern in _LABELS.items():
            if re.fullmatch(pattern, words, re.IGNORECASE):
                return topic, match[2] or match[3] or ""
    return "", ""


def _read_line(
    cells: list[str], dialect: Dialect, stated: _Stated, may_be_titles: bool, width: int
) -> bool:
    """Add what a line states, and return whether it states anything."""
    if not cells:
        return False
    whole = (dialect.delimiter or " ").join(cells)[:10_000].replace("\N{NO-BREAK SPACE}", " ")
    if match := _ONE_CHANNEL.fullmatch(whole):
        if not _ONE_CHANNEL.search(match[2]) and (match[1][0] == "'" or not may_be_titles):
            stated.channels.insert(0, _one_channel(match[1], match[2], dialect))
            return True
        return False
    if all(cell.lower().endswith("hz") for cell in cells[len(cells) > 1 :] if cell):
        rates = [_rate("rate", cell, "", dialect) for cell in cells]
        if any(rates) and not (_topic(cells[0])[0] or _PAIR.match(cells[0])):
            stated.rates.append(rates)
            return True
    topic, unit = _topic(cells[0])
    if topic and len(cells) > 1 and not any("=" in cell for cell in cells[1:]):
        # Headings may start with such a word too, as in "label,emg1" or "frequency,power".
        is_marked = cells[0].endswith((":", "=")) or len(cells) != width or not may_be_titles
        is_units = topic == "unit" and headings.are_units(cells[1:])
        has_numbers = any(_QUANTITY.fullmatch(cell) for cell in cells[1:])
        if (is_marked or is_units or (has_numbers and topic != "name")) and _add(
            stated, topic, unit, cells[1:], dialect
        ):
            stated.has_label_column |= len(cells) == width
            return True
    found = False
    for part in _NEXT_PAIR.split(whole):
        if (pair := _PAIR.fullmatch(part)) and (label := _topic(pair[1]))[0]:
            value = pair[2].strip(" \t,;")
            values = _listed(value) if label[0] in ("name", "unit", "type") else [value]
            # A lone name or title is the subject's or the trial's.
            is_personal = len(values) == 1 and pair[1].strip().lower() in ("name", "title")
            found |= is_personal or _add(stated, *label, values, dialect)
    if not found and (match := _RATE_IN_WORDS.search(whole)):
        return _add(stated, "rate", "", [match[1]], dialect)
    return found


def _add(stated: _Stated, topic: str, unit: str, values: list[str], dialect: Dialect) -> bool:
    if topic in ("rate", "period"):
        if len(values) == 2 and values[1].isalpha():
            values = [" ".join(values)]
        elif dialect.delimiter == "," and re.fullmatch(r"\d,\d{3}\D*", ",".join(values)):
            values = [",".join(values)]  # The delimiter has cut a number such as 2,048 in two.
        rates = [_rate(topic, value, unit, dialect) for value in values]
        stated.rates += [rates[:1] if len(set(rates)) == 1 else rates] * any(rates)
        return any(rates)
    if topic != "other" and not all(
        _QUANTITY.fullmatch(value) and value[-1].isdigit() for value in values
    ):
        stated.values.setdefault(topic, values)
    return True


def _listed(text: str) -> list[str]:
    parts = re.split(r"[,;\t|]", text.strip("[]()"))
    if len(parts) == 1 and headings.are_units(text.split()):
        parts = text.split()
    return [part.strip(" '\"") for part in parts]


def _one_channel(name: str, rest: str, dialect: Dialect) -> TextColumn:
    name, unit = headings.name_and_unit(name.strip("' "))
    if match := _UNIT_IN_WORDS.search(rest):
        unit = match[1].rstrip(".")
    rate = _RATE_IN_WORDS.search(rest)
    return TextColumn(name, unit, _rate("rate", rate[1], "", dialect) if rate else None)


def _rate(topic: str, text: str, unit: str, dialect: Dialect) -> float | None:
    """Return the rate in Hz that a text gives as a rate or as a period, if it does."""
    if len(text) > 60 or not (match := _QUANTITY.fullmatch(text.strip())):
        return None
    unit, digits = (match[2] or unit).lower(), match[1]
    try:
        number = float(digits.replace(",", "."))
        if topic == "period":
            # A bare period is in seconds only if that gives a rate at which signals are recorded.
            ticks = headings.ticks_a_second(unit) or float(not unit and number * _LEAST_HZ <= 1)
            rate = float(f"{ticks / number:.15g}")
        else:
            rate = number * _HERTZ[unit]
            if rate < _LEAST_HZ and re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits):
                # Such as 2,000 Hz: thousands, unless that mark is the file's decimal mark.
                is_decimal = chr(dialect.point) in digits
                rate = 0 if is_decimal else float(re.sub(r"\D", "", digits))
    except (ValueError, KeyError, ZeroDivisionError):
        return None
    return rate if 0 < rate < 1e12 else None


def _are_units(cells: list[str], line_above: str, dialect: Dialect) -> bool:
    """Return whether an unlabelled row holds the units of the headings above it."""
    filled = [cell for cell in cells if cell]
    if len(dialect.cells(line_above)) < len(dialect.trimmed(cells)) or _topic(cells[0])[0]:
        return False
    known = sum(headings.are_units([cell]) for cell in filled)
    return known == len(filled) or (2 * known > len(filled) and max(map(len, filled)) < 10)


def _are_values(cells: list[str], dialect: Dialect) -> bool:
    """Return whether a row is numbers after its first cell. Channels' numbers count as names."""
    numbers = [dialect.number(cell) for cell in cells[len(cells) > 1 :] if cell]
    known = [number for number in numbers if number is not None and number == number]
    if not numbers or len(known) < len(numbers):
        return False
    return known[0] not in (0, 1) or any(b != a + 1 for a, b in pairwise(known))


def _header(lines: int, columns: list[TextColumn], used: int, stated: _Stated) -> TextHeader:
    """Give the first `used` columns what was stated. Their own headings come first."""
    names = stated.values.get("name", [])
    for index, name in zip(_places(len(names), columns[:used]), names, strict=False):
        if not columns[index].name:
            columns[index] = headings.column(name)
    places = _places(len(stated.channels), columns[:used]) or range(used)
    for index, channel in zip(places, stated.channels, strict=False):
        own = columns[index]
        column = own if own.role is Role.TIME else headings.column(channel.name)
        columns[index] = replace(column, unit=own.unit or channel.unit, fs=channel.fs)
    for topic, attribute in (("unit", "unit"), ("type", "stated_type")):
        values = [value.strip("()[]-") for value in stated.values.get(topic, [])]
        for index, place in _spread(len(values), columns[:used]):
            if not getattr(columns[index], attribute):
                columns[index] = replace(columns[index], **{attribute: values[place]})  # type: ignore[arg-type]
    for rates in (rates for rates in stated.rates if len(rates) > 1):
        for index, place in _spread(len(rates), columns[:used]):
            columns[index] = replace(columns[index], fs=rates[place])
    shared = sorted({rates[0] for rates in stated.rates if len(rates) == 1 and rates[0]})
    doubt = ""
    if len(shared) == 1:
        columns = [replace(column, fs=column.fs or shared[0]) for column in columns]
    elif shared:
        doubt = f"the header gives several rates ({', '.join(f'{fs:g}' for fs in shared)} Hz)"
    differ = len({column.fs for column in columns if column.role is Role.SIGNAL} - {None}) > 1
    return TextHeader(lines, columns, columns_end_early=differ, is_plain=True, rate_doubt=doubt)


def _signals(columns: list[TextColumn]) -> list[int]:
    return [
        index
        for index, column in enumerate(columns)
        if column.role is Role.SIGNAL and not _COUNTER.fullmatch(column.name)
    ]


def _places(count: int, columns: list[TextColumn]) -> Sequence[int]:
    """Return the columns that a list is about. It may leave out a counter and a clock."""
    if count == len(signals := _signals(columns)):
        return signals
    if count and 0 <= len(columns) - count <= min(2, count):
        return range(len(columns) - count, len(columns))
    return ()


def _spread(count: int, columns: list[TextColumn]) -> list[tuple[int, int]]:
    """Pair columns with places in a list of `count` values. A lone value is for every signal."""
    if count == 1:
        return [(index, 0) for index in _signals(columns)]
    return [(index, place) for place, index in enumerate(_places(count, columns))]
