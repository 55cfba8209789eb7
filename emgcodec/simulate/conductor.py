"""The volume conductor: anisotropic muscle under flat layers of fat and skin, with air above."""

from dataclasses import dataclass

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.simulate.electrodes import Contacts

# In rad/mm. Across 4 mm of fat and skin, anything finer has fallen by exp(-10).
_HIGHEST_WAVENUMBER = 2.5
# Sampling wavenumbers repeats the source in space: this many times the farthest distance away.
_IMAGE_DISTANCE = 8.0


@dataclass(frozen=True)
class Conductor:
    """Thicknesses in mm and conductivities in S/m."""

    fat_thickness: float = 3.0
    skin_thickness: float = 1.0
    muscle_along: float = 0.5
    muscle_across: float = 0.1
    fat: float = 0.05
    skin: float = 1.0

    def transfer(self, kx: Floats, kz: Floats, depth: Floats) -> Floats:
        """Return the 2-D Fourier transform of the skin's potential over a unit point current.

        At one wavenumber, Laplace's equation leaves exponentials in depth. Start at the surface
        with potential 1 and no current, and carry both down through skin and fat. The source
        delivers ``exp(-decay * depth)`` to the top of the muscle, and that current divides between
        the layers and the muscle itself, whose admittance is ``muscle_across * decay``.
        """
        k = np.hypot(kx, kz)
        potential, current = np.ones_like(k), np.zeros_like(k)
        for sigma, thickness in ((self.skin, self.skin_thickness), (self.fat, self.fat_thickness)):
            cosh, sinh = np.cosh(k * thickness), np.sinh(k * thickness)
            potential, current = (
                potential * cosh + current * sinh / (sigma * k),
                current * cosh + potential * sinh * sigma * k,
            )
        decay = np.sqrt(kx**2 + kz**2 * self.muscle_along / self.muscle_across)
        gain: Floats = np.exp(-decay * depth) / (self.muscle_across * decay * potential + current)
        return gain

    def axial_lead_field(
        self, fibres: Floats, depth: Floats, x: Floats, z: Floats, contacts: Contacts
    ) -> Floats:
        """Return d/dz of each contact's potential as unit currents move along bundles of fibres.

        ``fibres`` counts them by (bundle, depth, x). The result is (bundle, z, contact).
        """
        reach_z = np.abs(z).max() + np.abs(contacts.z).max()
        # A source far along the fibres is felt about half as far to the side.
        reach_x = max(np.abs(x).max() + np.abs(contacts.x).max(), reach_z / 2)
        (kx, step_x), (kz, step_z) = _wavenumbers(reach_x), _wavenumbers(reach_z)
        # The transfer function is even in both wavenumbers, so its inverse is a cosine transform.
        weight_x = np.sinc(kx * contacts.width / (2 * np.pi)) * step_x / np.pi
        weight_z = np.sinc(kz * contacts.length / (2 * np.pi)) * step_z / np.pi
        transfer = self.transfer(kx[:, None], kz, depth[:, None, None])

        spectra = np.empty((len(fibres), len(contacts.x), len(kz)))
        for column, contact_x in enumerate(contacts.x):
            across = weight_x * np.cos(np.outer(x - contact_x, kx))
            spectra[:, column] = np.tensordot(fibres, across @ transfer, axes=2)

        field = np.empty((len(fibres), len(z), len(contacts.z), len(contacts.x)))
        for row, contact_z in enumerate(contacts.z):
            along = -kz * weight_z * np.sin(np.outer(z - contact_z, kz))
            field[:, :, row] = np.tensordot(spectra, along, axes=(2, 1)).transpose(0, 2, 1)
        return field.reshape(len(fibres), len(z), -1)


def _wavenumbers(reach: float) -> tuple[Floats, float]:
    """Return midpoints, which avoid the pole at zero, and their step."""
    step = 2 * np.pi / (_IMAGE_DISTANCE * reach)
    return np.arange(step / 2, _HIGHEST_WAVENUMBER, step, dtype=np.float64), step
