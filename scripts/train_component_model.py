"""Train the shipped component classifier, on simulated maps and time courses alone.

    python scripts/train_component_model.py

It takes a few minutes on one core. Everything is seeded; another linear algebra library gives
slightly different weights that are about as good.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from eegnb.methods.topoplots.course_features import course_features
from eegnb.methods.topoplots.labelling import (
    KINDS,
    MAP_KINDS,
    Network,
    by_map,
    joint_inputs,
    mirrored_features,
)
from eegnb.methods.topoplots.map_features import map_features
from eegnb.simulate.courses import RECIPES, simulate_course
from eegnb.simulate.maps import simulate_maps

TARGET = Path(__file__).parents[1] / "eegnb/methods/topoplots/component_networks.json"
MAPS_PER_COURSE = 12


def trained(inputs: np.ndarray, classes: np.ndarray, hidden: tuple[int, ...]) -> Network:
    """A network that takes ``inputs`` as they are: their scaling is folded into its first layer."""
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    scaled = ((inputs - mean) / spread).astype(np.float32)
    model = MLPClassifier(hidden, alpha=0.05, batch_size=256, max_iter=15, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.fit(scaled, classes)
        # Steps as large as these leave the weights jittering, and their mean is better.
        snapshots = []
        for _ in range(8):
            model.partial_fit(scaled, classes)
            snapshots.append([array.astype(float) for array in model.coefs_ + model.intercepts_])
    arrays = [np.mean(versions, axis=0) for versions in zip(*snapshots, strict=True)]
    weights, biases = arrays[: len(hidden) + 1], arrays[len(hidden) + 1 :]
    weights[0] = (weights[0] / spread[:, None]).round(4)
    biases[0] = biases[0] - mean @ weights[0]
    return Network([w.round(4) for w in weights], [b.round(4) for b in biases])


def train_on_maps(n_heads: int) -> Network:
    rng, features, classes = np.random.default_rng(0), [], []
    for _ in range(n_heads):
        maps, directions, kinds = simulate_maps(rng)
        features.append(map_features(maps, directions).astype(np.float32))
        classes += [MAP_KINDS.index(kind) for kind in kinds]
    return trained(np.vstack(features), np.array(classes), (48, 32))


def train_with_courses(for_maps: Network, n_courses: int) -> Network:
    """Pair each course with maps that the first network has not seen, and with no map at all."""
    rng = np.random.default_rng(1)
    heads = [simulate_maps(rng) for _ in range(max(n_courses // 20, 1))]
    opinions = np.vstack([by_map(for_maps, mirrored_features(*head[:2])) for head in heads])
    map_kinds = np.concatenate([kinds for _, _, kinds in heads])
    pools = {kind: opinions[map_kinds == kind] for kind in MAP_KINDS}
    shares = np.array([share for _, share, _ in RECIPES.values()])
    inputs, classes = [], []
    for recipe in rng.choice(list(RECIPES), n_courses, p=shares / shares.sum()):
        kind, _, goes_with = RECIPES[recipe]
        course, sfreq = simulate_course(recipe, rng)
        features = course_features(course[None], sfreq).repeat(MAPS_PER_COURSE, axis=0)
        paired = np.array([rng.choice(pools[k]) for k in rng.choice(goes_with, MAPS_PER_COURSE)])
        inputs += [joint_inputs(paired, features), joint_inputs(None, features[:2])]
        classes += [KINDS.index(kind)] * (MAPS_PER_COURSE + 2)
    return trained(np.vstack(inputs), np.array(classes), (40, 24))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=2500)
    parser.add_argument("--courses", type=int, default=7000)
    parser.add_argument("--output", type=Path, default=TARGET)
    arguments = parser.parse_args()
    for_maps = train_on_maps(arguments.heads)
    networks = {"maps": for_maps, "joint": train_with_courses(for_maps, arguments.courses)}
    document = {
        name: {part: [a.tolist() for a in arrays] for part, arrays in network._asdict().items()}
        for name, network in networks.items()
    }
    arguments.output.write_text(json.dumps(document, separators=(",", ":")) + "\n", "utf-8")


if __name__ == "__main__":
    main()
