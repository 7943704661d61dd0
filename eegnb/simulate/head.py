"""The standard electrodes, and the scalp maps of sources outside the skull.

Places are in head radii from the centre: x to the right ear, y to the nose, z up.
"""

from functools import cache

import mne
import numpy as np

from eegnb.methods.head.model import CENTRE_M, Head, unit

__all__ = ["Head", "eye_map", "outside_skull", "standard_montage", "standard_positions", "unit"]


@cache
def standard_montage() -> mne.channels.DigMontage:
    known = mne.channels.get_builtin_montages()
    name = "colin27_1005" if "colin27_1005" in known else "standard_1005"
    return mne.channels.transform_to_head(mne.channels.make_standard_montage(name))


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """The direction of each 10-05 electrode from the centre of the head."""
    positions = standard_montage().get_positions()["ch_pos"]
    return {name: unit(position - CENTRE_M) for name, position in positions.items()}


standard_places = standard_positions  # its released name


def outside_skull(electrodes: np.ndarray, positions: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Dipoles x electrodes, for eyes and muscles, which no skull blurs.

    This is the closed form for a dipole in a uniform sphere, so positions must lie inside it.
    """
    apart = electrodes - positions[:, None]
    distance = np.linalg.norm(apart, axis=2, keepdims=True)
    along = np.sum(apart * electrodes, axis=2, keepdims=True)
    field = 2 * apart / distance**3 + (electrodes + apart / distance) / (distance + along)
    return np.einsum("dex,dx->de", field, moments)


def eye_map(
    electrodes: np.ndarray, moment: np.ndarray, right_eye: tuple[float, ...] = (0.3, 0.66, -0.27)
) -> np.ndarray:
    """The map of the same change of dipole in both eyes."""
    positions = np.array(right_eye) * np.array([[1, 1, 1], [-1, 1, 1]])
    return outside_skull(electrodes, positions, np.array([moment, moment])).sum(axis=0)
