"""Writes a simulated recording to a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emgcodec import simulate
from emgcodec.errors import InputError
from emgcodec.formats import registry
from emgcodec.formats.common.base import Export
from emgcodec.jobs import opening, output


@dataclass(frozen=True)
class Simulated:
    output: Path
    channels: int
    samples: int
    fs: float
    notes: list[str]


def simulate_file(
    target: Path, overwrite: bool, grid: tuple[int, int] | None, adc_bits: int, **settings: Any
) -> Simulated:
    """Write ``simulate.emg(**settings)`` in the format that `target` names; 0 bits is no ADC."""
    with opening.naming(target):
        file_format = registry.format_of(target)
        if file_format.export is None:
            raise InputError(f"{file_format.name} files cannot be written; change -o")
    output.check_target(target, (), overwrite)
    electrodes = simulate.Grid(*grid) if grid else simulate.Bipolar()
    channels = simulate.emg(electrodes=electrodes, adc_bits=adc_bits or None, **settings).channels
    with output.created(target, overwrite, sources=()) as stream:
        notes = file_format.export(
            Export.of(channels, target.suffix.lower(), adc_bits=adc_bits), stream
        )
    return Simulated(target, len(channels), len(channels[0].samples), channels[0].fs, notes)
