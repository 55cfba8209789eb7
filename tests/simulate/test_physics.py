"""The volume conductor and the action potentials, against solutions found another way."""

import numpy as np
import pytest
from scipy.linalg import solve_banded

from emgcodec.simulate.conductor import Conductor
from emgcodec.simulate.electrodes import Contacts
from emgcodec.simulate.muscle import MotorUnit
from emgcodec.simulate.potentials import LENGTH, RATE, action_potentials

BARE_MUSCLE = Conductor(fat_thickness=0, skin_thickness=0)


def half_space(x, depth, z, across=0.1, along=0.5):
    """Surface potential of a unit current in an insulated anisotropic half-space."""
    return 1 / (2 * np.pi * across * np.sqrt(along / across * (x**2 + depth**2) + z**2))


def points(z, x):
    return Contacts(np.array(z, float), np.array(x, float), length=0, width=0)


def axial_field(conductor, depth, z, contacts):
    one_fibre = np.ones((1, 1, 1))
    return conductor.axial_lead_field(one_fibre, np.array([depth]), np.array([2.0]), z, contacts)[0]


@pytest.mark.parametrize(
    "conductor, depth, along",
    [(BARE_MUSCLE, 6.0, 0.5), (Conductor(muscle_along=0.1, fat=0.1, skin=0.1), 2.0, 0.1)],
)
def test_absent_or_identical_layers_leave_a_half_space(conductor, depth, along):
    z, contacts = np.linspace(-65, 65, 131), points([10, 30], [-8, 0, 8])
    dz = z[:, None] - np.repeat(contacts.z, 3)
    ahead, behind = (
        half_space(2 - np.tile(contacts.x, 2), 6.0, dz + step, along=along)
        for step in (1e-3, -1e-3)
    )
    expected = (ahead - behind) / 2e-3
    field = axial_field(conductor, depth, z, contacts)
    assert np.abs(field - expected).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize("kx, kz", [(0.1, 0.05), (0.02, 0.4), (0.8, 0.3)])
def test_the_layers_agree_with_a_finite_volume_solution(kx, kz):
    step, source_depth = 0.01, 2.5
    cells = np.arange(step / 2, 100, step)
    layers = [cells < 1, cells < 4]
    across, along = np.select(layers, [1.0, 0.05], 0.1), np.select(layers, [1.0, 0.05], 0.5)
    link = across / step
    leak = (across * kx**2 + along * kz**2) * step / 2
    diagonal = np.append(link + leak, 0) + np.append(0, link + leak)
    current = np.zeros(len(diagonal))
    current[round((4 + source_depth) / step)] = 1
    bands = [np.append(0, -link), diagonal, np.append(-link, 0)]
    surface = solve_banded((1, 1), bands, current)[0]
    assert Conductor().transfer(kx, kz, source_depth) == pytest.approx(surface, rel=1e-3)


def test_a_contact_averages_the_potential_under_it():
    z, offsets = np.linspace(-65, 65, 131), np.linspace(-0.475, 0.475, 20)
    plate = Contacts(np.zeros(1), np.zeros(1), length=4, width=10)
    expected = axial_field(Conductor(), 1.0, z, points(4 * offsets, 10 * offsets)).mean(axis=1)
    field = axial_field(Conductor(), 1.0, z, plate)[:, 0]
    assert np.abs(field - expected).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize("contact_z", [-20, 0, 30, 70])
def test_a_unit_is_the_sum_of_its_fibres_membrane_currents(contact_z):
    """Covers generation over the end-plate, travel both ways, and extinction beyond the tendon."""
    velocity, x, depth = 3.7, 3.5, 5.5
    start, end_plate, stop = np.array([[-50.0, -50.0], [-2.0, 3.0], [60.0, 60.0]])
    unit = MotorUnit(velocity, np.full(2, x), np.full(2, depth), start, end_plate, stop)
    modelled = action_potentials([unit], points([contact_z], [0]), BARE_MUSCLE)[0, :, 0]

    z, step = np.linspace(-50, 60, 2201, retstep=True)
    milliseconds = np.arange(LENGTH)[:, None] * 1000 / RATE
    expected = np.zeros(LENGTH)
    for origin in end_plate:
        behind = np.maximum(velocity * milliseconds - np.abs(z - origin), 0)
        microvolts = 96e3 * behind**3 * np.exp(-behind)
        axial = 1.01 * np.pi * 0.025**2 * np.diff(microvolts) / step
        membrane = np.diff(axial, prepend=0, append=0)  # no current leaves through the tendons
        expected += membrane @ half_space(x, depth, z - contact_z)
    assert np.abs(modelled - expected).max() < 0.03 * np.abs(expected).max()
