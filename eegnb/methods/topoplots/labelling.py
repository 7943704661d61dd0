"""Name a component's kind with two small networks: one for its map, one that adds its course."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.special import softmax

from eegnb.methods.topoplots.course_features import FEATURES
from eegnb.methods.topoplots.map_features import map_features

Kind = Literal["brain", "blink", "eye movement", "muscle", "heart", "mains", "channel", "other"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MAP_KINDS = tuple(kind for kind in KINDS if kind != "mains")  # hum has no map of its own
MIN_ELECTRODES = 4


class Network(NamedTuple):
    """A multilayer perceptron with rectified units, as plain numbers."""

    weights: list[np.ndarray]
    biases: list[np.ndarray]

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        for weights, biases in zip(self.weights[:-1], self.biases, strict=False):
            inputs = np.maximum(inputs @ weights + biases, 0)
        return softmax(inputs @ self.weights[-1] + self.biases[-1], axis=1)


def mirrored_features(maps: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """2 x maps x features: as they are, and with left and right swapped."""
    return np.array([map_features(maps, directions * [side, 1, 1]) for side in (1, -1)])


def by_map(network: Network, mirrored: np.ndarray) -> np.ndarray:
    """Maps x `MAP_KINDS`. A map and its mirror image are of one kind, so both get a vote."""
    return np.mean([network.probabilities(features) for features in mirrored], axis=0)


def joint_inputs(map_probabilities: np.ndarray | None, features: np.ndarray) -> np.ndarray:
    """The second network's inputs. Without positions the map has no say."""
    if map_probabilities is None:
        return np.c_[np.zeros((len(features), len(MAP_KINDS))), features]
    return np.c_[np.log(map_probabilities + 0.01) - np.log(0.01), features]


def reason(kind: Kind, features: np.ndarray, map_probabilities: np.ndarray | None) -> str:
    """The evidence on one component in plain words, against the proposed ``kind`` too."""
    value = dict(zip(FEATURES, features, strict=True))
    shares = np.exp(features[:7])
    slow, fast = shares[:2].sum(), shares[5:].sum()
    bursty = value["kurtosis"] > np.log(8)
    signs = [
        (value["mains_share"] > 0.3, f"has {value['mains_share']:.0%} of its power at 50 or 60 Hz"),
        (value["beat"] > 0.3, "repeats like a pulse"),
        (value["alpha_peak"] > 1, "has an alpha peak"),
        (slow > 0.6, f"is slow ({slow:.0%} of its power is below 4 Hz)"),
        (fast > 0.35, f"is fast ({fast:.0%} of its power is above 20 Hz)"),
        (bursty and value["skewness"] > 1, "has rare large peaks, all one way"),
        (bursty and value["skewness"] <= 1, "comes in rare large bursts"),
    ]
    found = [text for holds, text in signs if holds] or ["is steady, with no clear rhythm"]
    course = f"Its time course {' and '.join(found[:3])}."
    if map_probabilities is None:
        return f"{course} Without electrode positions, its map cannot be judged."
    best = MAP_KINDS[int(map_probabilities.argmax())]
    hedge = "is most like" if map_probabilities.max() > 0.7 else "is unclear, but nearest to"
    agrees = best == kind or {best, kind} == {"blink", "eye movement"}
    verdict = "" if agrees else f" Taken together, they point to {kind}."
    return f"Its map {hedge} {MAP_LOOKS[best]}. {course}{verdict}"


MAP_LOOKS = {
    "brain": "the smooth field of sources in the brain",
    "blink": "a field that falls away from both eyes",
    "eye movement": "the field of eyes that turn",
    "muscle": "a shallow source at the rim, where the muscles are",
    "heart": "an even slope across the head, as from a far source",
    "channel": "one electrode alone",
    "other": "a patchwork that no single source explains",
}
