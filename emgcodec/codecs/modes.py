"""Mode strings and the other settings of an encode."""

from dataclasses import dataclass

from emgcodec.errors import InputError

EFFORTS = ("fast", "normal", "best")
PULSE_COUNTS = (5, 10, 15, 20)


@dataclass(frozen=True)
class Mode:
    """A parsed mode string: `name`, or `name:value`."""

    name: str
    value: float | None = None

    @property
    def lossy(self) -> bool:
        return self.name != "lossless"

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}:{self.value:g}"


@dataclass(frozen=True)
class Settings:
    """What a coder is told about a block, beside its samples."""

    mode: Mode
    fs: float
    effort: str = "normal"


def parse_mode(text: str) -> Mode:
    """Parse a mode string, or say what is wrong with it."""
    if not isinstance(text, str):
        raise InputError(f"mode must be a string such as 'acelp', not {text!r}")
    name, colon, argument = text.strip().partition(":")
    if name in ("acelp", "lossless") and not colon:
        return Mode(name)
    if name == "acelp":
        if argument not in map(str, PULSE_COUNTS):
            raise InputError(f"acelp:N takes 5, 10, 15 or 20 pulses, not {argument!r}")
        return Mode(name, None if argument == "10" else int(argument))
    raise InputError(f"unknown mode {text!r}; the modes are acelp, acelp:N and lossless")


def check_effort(effort: str) -> str:
    if effort not in EFFORTS:
        raise InputError(f"effort must be fast, normal or best, not {effort!r}")
    return effort
