"""Surface EMG from a physiological model: motor units under layers of fat and skin."""

from emgcodec.simulate.contraction import emg
from emgcodec.simulate.electrodes import Bipolar, Grid

__all__ = ["Bipolar", "Grid", "emg"]
