"""Classify component maps, with the shipped networks and a user's correction to them."""

import json
from functools import cache
from importlib.resources import files
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from eegnb.errors import EegnbError
from eegnb.methods.topoplots import adaptation, labelling
from eegnb.methods.topoplots.labelling import MIN_ELECTRODES, Network
from eegnb.methods.topoplots.map_features import N_FEATURES
from eegnb.methods.topoplots.topoplot import unit
from eegnb.steps.base import Array, Model

MAX_ELECTRODES = 1024


class UserModel(Model):
    """What a person's labels taught: a correction to the shipped model's odds of "artifact"."""

    format_version: Literal[1] = 1
    n_labels: int = Field(ge=0)
    offset: float
    weights: Array

    @model_validator(mode="after")
    def _one_weight_for_each_feature(self) -> Self:
        if self.weights.shape != (N_FEATURES,):
            raise ValueError(f"weights must be {N_FEATURES} numbers, not {self.weights.size}")
        return self

    def correct(self, mirrored: np.ndarray, default: np.ndarray) -> np.ndarray:
        return adaptation.corrected(mirrored.mean(axis=0), default, self.weights, self.offset)


@cache
def shipped(name: Literal["maps", "joint"]) -> Network:
    """A network made by scripts/train_component_model.py."""
    text = files("eegnb.methods.topoplots").joinpath("component_networks.json").read_text("utf-8")
    parts = json.loads(text)[name]
    return Network(*([np.array(array) for array in parts[part]] for part in Network._fields))


def classify_maps(
    maps: ArrayLike, positions: ArrayLike, model: UserModel | None = None
) -> np.ndarray:
    """The probability that each scalp map belongs to an artifact.

    Parameters
    ----------
    maps
        Components x electrodes, in any sign, scale and reference.
    positions
        Electrodes x 3, from the centre of the head (x right, y nose, z up), in any scale.
        Electrodes whose position is NaN, such as EOG, are left out.
    model
        From `eegnb.components.retrain`. None: the shipped model alone.
    """
    maps, directions = checked_maps(maps, positions)
    if not len(maps):
        return np.zeros(0)
    mirrored = labelling.mirrored_features(maps, directions)
    default = 1 - labelling.by_map(shipped("maps"), mirrored)[:, 0]
    return model.correct(mirrored, default) if model else default


def checked_maps(maps: ArrayLike, positions: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The maps on the electrodes that have a place, and those electrodes' directions."""
    try:
        maps, positions = np.atleast_2d(np.asarray(maps, float)), np.asarray(positions, float)
    except (TypeError, ValueError) as error:
        raise EegnbError("Maps and positions must be tables of numbers; pass arrays.") from error
    if maps.ndim != 2 or positions.shape != (maps.shape[1], 3):
        raise EegnbError(
            f"Maps of shape {maps.shape} do not go with positions of shape {positions.shape}; "
            "pass components x electrodes, and electrodes x 3."
        )
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    if not MIN_ELECTRODES <= placed.sum() <= MAX_ELECTRODES:
        raise EegnbError(
            f"{placed.sum()} electrodes have a position; a map needs from {MIN_ELECTRODES} to "
            f"{MAX_ELECTRODES} of them, so check the montage."
        )
    maps = maps[:, placed]
    if (broken := np.flatnonzero(~np.isfinite(maps).all(axis=1))).size:
        raise EegnbError(
            f"Map {broken[0]} holds NaN or infinite values; leave out that map or those electrodes."
        )
    return maps, unit(positions[placed] / np.abs(positions[placed]).max())


def judge(
    maps: np.ndarray, directions: np.ndarray | None, features: np.ndarray, model: UserModel | None
) -> tuple[np.ndarray, np.ndarray]:
    """Components x `KINDS` from maps and course features: the shipped opinion, and the final one.

    A user's model moves the odds of brain against artifact, and leaves the artifacts' order.
    """
    if directions is None:
        default = shipped("joint").probabilities(labelling.joint_inputs(None, features))
        return default, default
    mirrored = labelling.mirrored_features(maps, directions)
    inputs = labelling.joint_inputs(labelling.by_map(shipped("maps"), mirrored), features)
    default = shipped("joint").probabilities(inputs)
    if model is None:
        return default, default
    artifact = model.correct(mirrored, 1 - default[:, 0])[:, None]
    among = default[:, 1:] + 1e-12
    return default, np.c_[1 - artifact, artifact * among / among.sum(axis=1, keepdims=True)]
