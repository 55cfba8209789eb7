"""Motor unit action potentials, as contacts on the skin see them.

A fibre's membrane voltage is ``V(z, t) = pulse(velocity * t - |z - end_plate|)`` between its
tendons, and its current is the z-derivative of ``dV/dz`` cut off at both. The jumps at the
end-plate and the tendons are the pulse's generation and extinction. Integrating by parts moves the
outer derivative onto the lead field, so the potential is the pulse's slope convolved with the axial
lead field that the two pulses meet on their way out.
"""

import numpy as np
from numpy.typing import NDArray

from emgcodec.analysis.columns import Floats
from emgcodec.simulate.conductor import Conductor
from emgcodec.simulate.electrodes import Contacts
from emgcodec.simulate.muscle import THICKNESS, WIDTH, MotorUnit

# The model's own sampling rate. Surface potentials hold nothing of note above half of it.
RATE = 4096
# 47 ms: a pulse of 2.5 m/s has died at the farthest tendon by then.
LENGTH = 192

_CELL = 1.0  # mm, across the fibres
_STEP = 0.25  # mm, along them
_CORE_CONDUCTANCE = 1.01 * np.pi * 0.025**2  # cytoplasm in S/m times a 50 um fibre's area in mm^2
_PULSE_MICROVOLTS = 96e3  # pulse(s) = 96 s^3 exp(-s) mV above rest, at s mm behind its front


def action_potentials(units: list[MotorUnit], contacts: Contacts, conductor: Conductor) -> Floats:
    """Return microvolts by (unit, time, contact), at RATE Hz from the moment of discharge."""
    depth_edges = np.arange(0, THICKNESS + _CELL, _CELL)
    x_edges = np.arange(-WIDTH / 2, WIDTH / 2 + _CELL, _CELL)
    fibres = np.array([np.histogram2d(u.depth, u.x, (depth_edges, x_edges))[0] for u in units])
    steps = int(max(max(unit.stop.max(), -unit.start.min()) for unit in units) / _STEP) + 1
    z = _midpoints(np.arange(-steps, steps + 1) * _STEP)
    fields = conductor.axial_lead_field(
        fibres, _midpoints(depth_edges), _midpoints(x_edges), z, contacts
    )
    return np.array([_potential(u, field, z) for u, field in zip(units, fields, strict=True)])


def _potential(unit: MotorUnit, field: Floats, z: Floats) -> Floats:
    met = _field_by_distance(unit, field, z)
    step_time = _STEP / (1000 * unit.velocity)
    frequency = np.fft.rfftfreq(LENGTH, 1 / RATE)
    travel = np.exp(-2j * np.pi * np.outer(frequency, (np.arange(len(met)) + 0.5) * step_time))
    slope = _pulse_slope_spectrum(2 * np.pi * frequency / (1000 * unit.velocity))
    spectrum = _CORE_CONDUCTANCE * slope[:, None] * (travel @ met) * step_time
    return np.fft.irfft(spectrum * RATE, LENGTH, axis=0)


def _field_by_distance(unit: MotorUnit, field: Floats, z: Floats) -> Floats:
    """Return the lead field that the two pulses meet, by their distance from the end-plate.

    A fibre's tendons, end-plate and place in the territory are independent of each other, so the
    sum over fibres is taken over each in turn.
    """
    started = np.searchsorted(np.sort(unit.start), z)
    stopped = np.searchsorted(np.sort(unit.stop), z)
    field = field * ((started - stopped) / len(unit.x))[:, None]

    met = np.zeros_like(field)
    end_plates, counts = np.unique(np.searchsorted(z, unit.end_plate), return_counts=True)
    for index, share in zip(end_plates, counts / len(unit.x), strict=True):
        met[: len(z) - index] += share * field[index:]
        met[:index] -= share * field[:index][::-1]
    return met[: max(end_plates[-1], len(z) - end_plates[0])]


def _pulse_slope_spectrum(wavenumber: NDArray[np.floating]) -> NDArray[np.complex128]:
    return np.asarray(_PULSE_MICROVOLTS * 6j * wavenumber / (1 + 1j * wavenumber) ** 4)


def _midpoints(edges: NDArray[np.number]) -> Floats:
    return np.asarray((edges[:-1] + edges[1:]) / 2, dtype=np.float64)
