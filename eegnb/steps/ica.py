"""The ``ica`` method: decompose, label each component, and take the artifacts away."""

from collections import Counter
from itertools import pairwise
from typing import Literal, NamedTuple, Self

import numpy as np
from mne.io import BaseRaw
from pydantic import Field, NonNegativeInt, model_validator
from scipy import signal

from eegnb.errors import UnsuitableError
from eegnb.methods.dsp import filters
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.topoplots import ica
from eegnb.methods.topoplots.course_features import FEATURES, course_features
from eegnb.methods.topoplots.labelling import KINDS, MIN_ELECTRODES, Kind
from eegnb.methods.topoplots.topoplot import directions_of
from eegnb.steps.base import Array, Context, Model, Step, decision, digest, parameter
from eegnb.steps.components import UserModel, judge
from eegnb.steps.signals import (
    good_eeg,
    good_samples,
    names_of,
    positions_of,
    rows_named,
    samples_of,
    with_samples,
)

MIN_RANK = 3
MIN_SECONDS = 10
MIN_SFREQ = 50
PIECE_S, MAX_PIECES = 30, 16  # a long recording is fitted on pieces spread over it
USUAL_MOST_COMPONENTS = 64
ALGORITHM_NAMES = {
    "infomax": "extended Infomax (Picard)",
    "fastica": "FastICA (Picard-O)",
    "bgsep": "BGSEP",
    "imported": "another program's ICA",
}


class Decomposition(Model):
    """The matrices, and what the model makes of each component."""

    channels: tuple[str, ...]
    unmixing: Array = Field(description="Components x channels, per volt.")
    mixing: Array = Field(description="Channels x components, in volts.")
    directions: Array = Field(description="Channels x 3 from the head's centre; 0 if unknown.")
    variance_shares: Array
    course_features: Array
    probabilities: Array = Field(description=f"Components x kinds: {', '.join(KINDS)}.")
    shipped_artifact: Array = Field(description="P(artifact) before a user's model corrects it.")
    made_from: str = Field(description="Fingerprint of what was unmixed; empty if imported.")

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        n, n_channels = len(np.atleast_1d(self.unmixing)), len(self.channels)
        shapes = {
            "unmixing": (n, n_channels),
            "mixing": (n_channels, n),
            "directions": (n_channels, 3),
            "variance_shares": (n,),
            "course_features": (n, len(FEATURES)),
            "probabilities": (n, len(KINDS)),
            "shipped_artifact": (n,),
        }
        for name, shape in shapes.items():
            if getattr(self, name).shape != shape:
                raise ValueError(f"{name} must have shape {shape}, not {getattr(self, name).shape}")
        return self

    def placed_maps(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Components x electrodes with a position, and their directions: None if too few."""
        return _placed(self.mixing, self.directions)


class Component(NamedTuple):
    number: int
    kind: Kind  # the person's label, or else the proposal
    by_person: bool
    proposed: Kind
    confidence: float  # the model's probability for what it proposed
    removed: bool


class Ica(Step):
    """Independent components, labelled by the model or by a person. Artifacts are removed."""

    kind = "ica"
    title = "ICA"
    citation = "Radüntz et al. (2015)"

    algorithm: Literal["infomax", "fastica", "bgsep", "imported"] = parameter(
        "infomax", "Infomax is the usual choice, and BGSEP by far the quickest."
    )
    n_components: int | None = parameter(
        None, "Empty: as many as the data's rank, up to 64.", ge=2, le=256, advanced=True
    )
    highpass_hz: float = parameter(
        1.0, "Drift misleads ICA, so it is fitted above this.", ge=0.1, le=4, advanced=True
    )
    remove: Literal["all artifacts", "eyes only", "only my labels"] = parameter(
        "all artifacts", "Which of the model's proposals to act on.", refit=False
    )
    min_probability: float = parameter(
        0.9, "Keep a component unless it is this sure to be an artifact.", ge=0.5, le=1, refit=False
    )
    leave_blinks: bool = parameter(
        False, "Keep the blink components, for the wavelet network.", refit=False, advanced=True
    )
    labels: dict[NonNegativeInt, Kind] = decision(
        {}, "A person's label for a component, by its number from 0.", refit=False
    )
    model: UserModel | None = decision(None, "A model that was retrained on a person's labels.")
    state: Decomposition | None = None

    @model_validator(mode="after")
    def _labels_name_components(self) -> Self:
        if self.state and max(self.labels, default=0) >= (count := len(self.state.unmixing)):
            raise ValueError(f"there is no component {max(self.labels)}, only 0 to {count - 1}")
        return self

    @property
    def components(self) -> list[Component]:
        """What becomes of each component. The step must have been fitted."""
        assert self.state is not None
        eyes = ("blink", "eye movement")
        # A model that sees no brain at all is out of its depth, and would leave nothing.
        sees_brain = (1 - self.state.probabilities[:, 0] < self.min_probability).any()
        acted_on = {"all artifacts": KINDS[1:] if sees_brain else eyes, "eyes only": eyes}
        found = []
        for number, row in enumerate(self.state.probabilities):
            best = 0 if row[0] >= 0.5 else 1 + int(row[1:].argmax())
            proposed, own = KINDS[best], self.labels.get(number)
            sure = 1 - row[0] >= self.min_probability and proposed in acted_on.get(self.remove, ())
            removed = own != "brain" if own else bool(sure)
            removed &= not (self.leave_blinks and (own or proposed) == "blink")
            found.append(
                Component(number, own or proposed, bool(own), proposed, float(row[best]), removed)
            )
        return found

    @property
    def removed(self) -> list[int]:
        return [component.number for component in self.components if component.removed]

    def labelled(self, number: int, kind: Kind | None) -> Self:
        """This step with a person's label on one component. None hands it back to the model."""
        labels = sorted((self.labels | {number: kind}).items())
        return self.changed(labels={number: kind for number, kind in labels if kind})

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        if self.algorithm == "imported":
            if self.state is None or self.state.made_from:
                raise UnsuitableError(
                    "No decomposition has been imported; import one, or choose another algorithm."
                )
            state = self.state
            return self.with_matrices(raw, state.channels, state.unmixing, state.mixing)
        rows = good_eeg(raw)
        data, sfreq = fitting_copy(raw, rows, self.highpass_hz)
        covariance, channels = data @ data.T / data.shape[1], names_of(raw, rows)
        whitening, notes = self._whitening(covariance, data.shape[1])
        made_from = digest([channels, self.algorithm, len(whitening), _short(covariance).tolist()])
        if self.state and self.state.made_from == made_from:  # only the model changed
            matrices = self.state.unmixing, self.state.mixing
        else:
            matrices = ica.decompose(data, sfreq, whitening, self.algorithm, context.progress)
        return self._judged(raw, rows, (data, sfreq), *matrices, made_from, notes)

    def with_matrices(
        self, raw: BaseRaw, channels: tuple[str, ...], unmixing: np.ndarray, mixing: np.ndarray
    ) -> Self:
        """This step around a decomposition that was made elsewhere, with proposals for it."""
        rows = rows_named(raw, channels)
        bad = [name for name in channels if name in raw.info["bads"]]
        notes = [f"The imported components draw on {', '.join(bad)}, marked as bad."] * bool(bad)
        sample = fitting_copy(raw, rows, self.highpass_hz)
        step = self.changed(algorithm="imported")
        return step._judged(raw, rows, sample, unmixing, mixing, "", notes)

    def _whitening(self, covariance: np.ndarray, n_samples: int) -> tuple[np.ndarray, list[str]]:
        whitening = ica.whitener(covariance)
        rank = len(whitening)
        if rank < MIN_RANK:
            raise UnsuitableError(
                f"ICA needs at least {MIN_RANK} independent EEG channels and this recording has "
                f"{rank}; use the template method instead."
            )
        wanted = min(self.n_components or USUAL_MOST_COMPONENTS, rank)
        count = min(wanted, int(np.sqrt(n_samples / 2)))
        notes = []
        if rank < min(self.n_components or 0, len(covariance) + 1):
            notes.append(f"The data's rank is {rank}, so there can be no more components.")
        if count < wanted:
            notes.append(f"The recording is too short for more than {count} components.")
        return whitening[:count], notes

    def _judged(
        self,
        raw: BaseRaw,
        rows: np.ndarray,
        sample: tuple[np.ndarray, float],
        unmixing: np.ndarray,
        mixing: np.ndarray,
        made_from: str,
        notes: list[str],
    ) -> Self:
        (data, sfreq), unmixing, mixing = sample, _short(unmixing), _short(mixing)
        courses = unmixing @ data
        features = course_features(courses, sfreq)
        positions = np.where(_is_eeg(raw, rows), positions_of(raw, rows), np.nan)
        directions = np.nan_to_num(directions_of(positions)).round(4)
        maps, placed = _placed(mixing, directions)
        if placed is None:
            notes.append("Without electrode positions, only the time courses could be judged.")
        default, probabilities = judge(maps, placed, features, self.model)
        state = Decomposition(
            channels=names_of(raw, rows),
            unmixing=unmixing,
            mixing=mixing,
            directions=directions,
            variance_shares=_short(
                courses.var(axis=1) * np.sum(mixing**2, axis=0) / (data.var(axis=1).sum() or 1)
            ),
            course_features=features.round(3),
            probabilities=probabilities.round(3),
            shipped_artifact=(1 - default[:, 0]).round(3),
            made_from=made_from,
        )
        if (1 - state.probabilities[:, 0] >= self.min_probability).all():
            notes.append(
                "No component looks like brain activity, so the model removes only those of the "
                "eyes; check that this is EEG, and label the rest yourself."
            )
        labels = self._carried_to(state)
        if lost := len(self.labels) - len(labels):
            notes.append(
                f"{lost} of your {len(self.labels)} labels had no matching map in the new "
                "decomposition and were dropped; look through the components again."
            )
        return self.changed(state=state, labels=labels, notes=tuple(notes))

    def _carried_to(self, new: Decomposition) -> dict[int, Kind]:
        if (old := self.state) is None:
            return {}
        if np.array_equal(old.unmixing, new.unmixing):
            return self.labels
        moved = same_components(old, new)
        return dict(sorted((moved[i], kind) for i, kind in self.labels.items() if i in moved))

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        rows, removed = rows_named(raw, self.state.channels), self.removed
        if not removed:
            return raw
        data = samples_of(raw).copy()
        # An imported decomposition may read EOG channels too, but only EEG is changed.
        mixing = self.state.mixing[:, removed] * _is_eeg(raw, rows)
        unmixing = self.state.unmixing[removed]
        # The channels keep their offsets, which on a headset dwarf the signal.
        levels = unmixing @ np.array([[data[row].mean()] for row in rows])
        for start in range(0, data.shape[1], 20_000):
            context.progress(start / data.shape[1])
            piece = data[:, start : start + 20_000]
            artifacts = mixing @ (unmixing @ piece[rows] - levels)
            for row, artifact in zip(rows, artifacts, strict=True):
                piece[row] -= artifact
        return with_samples(raw, data)

    def as_recipe(self) -> Self:
        """The user's model goes along; matrices and labels belong to one recording."""
        algorithm = "infomax" if self.algorithm == "imported" else self.algorithm
        return super().as_recipe().changed(model=self.model, algorithm=algorithm)

    def describe(self) -> str:
        method = f"The EEG was decomposed by {ALGORITHM_NAMES[self.algorithm]}"
        if self.state is None:
            return f"{method}."
        counts = Counter(c.kind for c in self.components if c.removed)
        kinds = f" ({', '.join(f'{n} {kind}' for kind, n in counts.items())})" if counts else ""
        return (
            f"{method} into {len(self.components)} components, of which {counts.total()} were "
            f"removed{kinds}; a person labelled {len(self.labels)}, and a classifier the rest."
        )


def plan(raw: BaseRaw, context: Context) -> list[Step]:
    return [Ica()]


def same_components(one: Decomposition, other: Decomposition) -> dict[int, int]:
    """For each component of ``one`` whose map is also in ``other``, its number there."""
    shared = [name for name in one.channels if name in other.channels]
    maps = (d.mixing[[d.channels.index(name) for name in shared]].T for d in (one, other))
    return ica.matching_components(*maps)


def fitting_copy(raw: BaseRaw, rows: np.ndarray, highpass_hz: float) -> tuple[np.ndarray, float]:
    """Up to eight minutes of the good stretches, high-passed and thinned, and their rate."""
    sfreq, pieces = raw.info["sfreq"], []
    if sfreq < MIN_SFREQ:
        raise UnsuitableError(
            f"At {sfreq:g} Hz components cannot be judged; keep a rate of {MIN_SFREQ} Hz or more."
        )
    for start, stop in spans_of(good_samples(raw)):
        edges = np.linspace(start, stop, int(np.ceil((stop - start) / sfreq / PIECE_S)) + 1)
        pieces += [(round(a), round(b)) for a, b in pairwise(edges) if b - a >= sfreq]
    seconds = sum(stop - start for start, stop in pieces) / sfreq
    if seconds < MIN_SECONDS:
        raise UnsuitableError(
            f"ICA needs {MIN_SECONDS} s outside the bad stretches and this recording has "
            f"{int(seconds * 10) / 10:g} s; mark fewer as bad, or use the template method."
        )
    count = min(len(pieces), round(len(pieces) * PIECE_S * MAX_PIECES / seconds))
    factor, parts = max(int(sfreq // 200), 1), []
    for index in np.linspace(0, len(pieces) - 1, count).round().astype(int):
        part = filters.band(samples_of(raw)[rows, slice(*pieces[index])], sfreq, highpass_hz, None)
        parts.append(signal.resample_poly(part, 1, factor, axis=1))
    data = np.hstack(parts)
    data -= data.mean(axis=1, keepdims=True)
    return data, sfreq / factor


def _is_eeg(raw: BaseRaw, rows: np.ndarray) -> np.ndarray:
    """A column with True for each row that is EEG."""
    return np.array(raw.get_channel_types())[rows, None] == "eeg"


def _placed(mixing: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    known = directions.any(axis=1)
    return mixing[known].T, directions[known] if known.sum() >= MIN_ELECTRODES else None


def _short(values: np.ndarray) -> np.ndarray:
    """Eight significant digits, which halves the sidecar."""
    return np.array([float(f"{value:.7e}") for value in values.flat]).reshape(values.shape)
