"""Which way a file's positions point. In MNE's head frame x is right, y forward and z up."""

import re
from collections.abc import Mapping
from itertools import permutations, product
from typing import Any, TypeVar

import numpy as np

Key = TypeVar("Key")
Point = tuple[float, float, float]

LANDMARKS = (
    r"nas(ion)?|nz|fidnz|na",
    r"lpa|fidt9|left[ _]?(ear|pa|pre-?auricular\w*)|pal|lhj|le",
    r"rpa|fidt10|right[ _]?(ear|pa|pre-?auricular\w*)|par|rhj|re",
)
FEWEST_NAMED = 3
FITS = 0.8  # the correlation with the names' standard positions; a measured cap has over 0.9
AS_GOOD = 0.15  # a turn must beat a simpler one by this much: few electrodes fit several

# Every way to exchange and reverse axes: none first, then turns about z, and mirror images last.
_TURNS = sorted(
    (
        np.eye(3)[list(order)] * signs
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ),
    key=lambda turn: (round(-np.linalg.det(turn)), -turn[2, 2], -turn.trace()),
)


def by_landmarks(points: Mapping[Key, Any], named: Mapping[str, Any]) -> dict[Key, Point] | None:
    """The points in the head frame, if ``named`` holds the nasion and the points at both ears."""
    found = [
        next((xyz for name, xyz in named.items() if re.fullmatch(words, name.strip(), re.I)), None)
        for words in LANDMARKS
    ]
    try:
        nasion, left, right = np.array(found, float).reshape(3, 3)
    except (ValueError, TypeError):
        return None
    up = np.cross(right - left, nasion - left)
    if not np.linalg.norm(up) > 0:
        return None
    x, z = (axis / np.linalg.norm(axis) for axis in (right - left, up))
    origin, frame = left + x * (x @ (nasion - left)), np.array([x, np.cross(z, x), z])
    return {key: tuple(frame @ (np.array(xyz) - origin)) for key, xyz in points.items()}


def turn_that_fits(points: np.ndarray, usual: np.ndarray) -> np.ndarray | None:
    """The 3 x 3 matrix that brings electrodes (n x 3) to where their names say, if any does."""
    if len(points) < FEWEST_NAMED:
        return _TURNS[0]
    points, usual = (xyz - xyz.mean(axis=0) for xyz in (points, usual))
    size = np.linalg.norm(points) * np.linalg.norm(usual) or 1
    fits = np.array([np.sum(points @ turn.T * usual) for turn in _TURNS]) / size
    return _TURNS[np.argmax(fits > fits.max() - AS_GOOD)] if fits.max() > FITS else None
