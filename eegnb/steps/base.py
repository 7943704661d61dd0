"""What every step is made of: parameters, decisions and fitted state."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
from mne.io import BaseRaw
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
)

from eegnb.errors import EegnbError
from eegnb.methods.progress import Progress, silent
from eegnb.steps.finding import Finding
from eegnb.steps.signals import samples_of


def _finite_array(value: Any) -> np.ndarray:
    try:
        array = np.array(value, dtype=float, order="C")
    except TypeError as error:
        raise ValueError("must be an array of numbers") from error
    if not np.isfinite(array).all():
        raise ValueError("must hold finite numbers only")
    array.flags.writeable = False
    return array


# A NumPy array in Python, nested lists in the sidecar.
Array = Annotated[
    np.ndarray,
    PlainValidator(_finite_array),
    PlainSerializer(lambda array: array.tolist()),
    WithJsonSchema({"type": "array"}),
]

# Counted from the first sample of the source file, at the file's rate.
SourceSample = Annotated[int, Field(ge=0, lt=2**53)]


def parameter(default: Any, help: str, *, refit: bool = True, **options: Any) -> Any:
    """Declare a number or a choice once, for the form, the validation and the JSON Schema.

    ``options`` go to pydantic (``ge``, ``le``...). Pass ``refit=False`` if only ``apply`` reads
    it. Pass ``advanced=True`` to keep it out of a beginner's sight.
    """
    extra = {"role": "parameters", "refit": refit, "advanced": options.pop("advanced", False)}
    return Field(default, description=help, json_schema_extra=extra, **options)


def decision(default: Any, help: str, *, refit: bool = True) -> Any:
    """Declare something that a person clicks. A recipe leaves it behind."""
    return Field(default, description=help, json_schema_extra={"role": "decisions", "refit": refit})


def first_problem(error: ValidationError) -> str:
    """Pydantic's first complaint, as part of a sentence."""
    problem = error.errors()[0]
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    where = ".".join(map(str, problem["loc"]))
    if isinstance(problem["input"], int | float | str):
        where += f" = {str(problem['input'])[:40]}"
    return f"{where}: {message[0].lower()}{message[1:]}" if where else message


class Model(BaseModel):
    """The base of steps and of their fitted state."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Stage(IntEnum):
    """Where a new step goes, so that a filter added late still runs early."""

    CROP = 10
    FILTER = 20
    RESAMPLE = 30
    SCREEN = 40
    BADS = 45
    REFERENCE = 50
    MARKS = 60
    TEMPLATE = 61
    MATCH = 62
    REMOVAL = 70
    INTERPOLATE = 90


class Digests(NamedTuple):
    of_fit_settings: str
    of_everything: str


def digest(value: Any) -> str:
    """A short fingerprint of JSON data, the same whether an editor wrote 40 or 40.0."""
    floats_only = json.loads(json.dumps(value), parse_int=float)
    return hashlib.sha256(json.dumps(floats_only, sort_keys=True).encode()).hexdigest()[:16]


STEP_TYPES: dict[str, type["Step"]] = {}


class Step(Model):
    """One thing done to a recording. Subclasses declare fields and write ``fit`` and ``apply``.

    A step that learns from the data declares ``state: SomeModel | None = None``.
    """

    kind: ClassVar[str]  # its name in the sidecar
    title: ClassVar[str]  # its name for people
    stage: ClassVar[Stage] = Stage.REMOVAL
    changes_data: ClassVar[bool] = True  # samples, annotations or bad channels
    reads: ClassVar[tuple[str, ...]] = ()  # kinds of earlier step that it takes from the context
    reads_if_off: ClassVar[tuple[str, ...]] = ()  # those that it takes even when they are off
    citation: ClassVar[str] = ""  # "Barth (2009)"

    label: str = Field("", description="Tells two steps of one kind apart: the artifact's name.")
    enabled: bool = Field(True, description="A step that is off keeps its work but does nothing.")
    author: Literal["person", "kit"] = Field("person", description="Who chose this step.")
    method: str = Field("", description="The removal method that planned this step, if one did.")
    notes: tuple[str, ...] = Field((), description="What the last fit wants the user to know.")
    fitted_on: str | None = Field(None, description="Fingerprint of the last fit's inputs.")

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise EegnbError(
                f"The {self.kind} step cannot be used ({first_problem(error)}); correct that value."
            ) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "kind" in vars(cls):
            STEP_TYPES[cls.kind] = cls

    def fit(self, raw: BaseRaw, context: "Context") -> Self:
        """Return this step with new ``state``. The previous state, if any, is still on ``self``."""
        return self

    def apply(self, raw: BaseRaw, context: "Context") -> BaseRaw:
        """Return new data from the stored state, leaving ``raw`` as it is."""
        return raw

    def reach_s(self, context: "Context") -> float | None:
        """How far to each side of a sample ``apply`` looks. None: it needs the whole recording.

        Given a cut of its input with this margin, ``apply`` gives the same samples inside it.
        """
        return None

    def findings(self, context: "Context") -> list[Finding]:
        """What this step saw and did, from its stored state alone."""
        return []

    def correction(self, finding: Finding, raw: BaseRaw, context: "Context") -> np.ndarray:
        """What ``apply`` subtracts from ``raw`` for one finding: all channels x samples, volts."""
        start, stop = np.clip(context.from_source([finding.start, finding.stop]), 0, raw.n_times)
        removed = np.zeros((len(raw.ch_names), raw.n_times))
        after = samples_of(self.apply(raw, context))
        removed[:, start:stop] = samples_of(raw)[:, start:stop] - after[:, start:stop]
        return removed

    def describe(self) -> str:
        """What this step did, in a sentence fit for a methods section."""
        return f"{self.title}."

    def as_recipe(self) -> Self:
        """This step for another person's recording: its parameters alone."""
        kept = {name: getattr(self, name) for name in self.fields_of("parameters")}
        kept |= {name: getattr(self, name) for name in ("label", "enabled", "author", "method")}
        return type(self)(**kept)

    @property
    def name(self) -> str:
        """Unique on a workbench: ``filter``, ``marks:blink``."""
        return f"{self.kind}:{self.label}" if self.label else self.kind

    def changed(self, **fields: Any) -> Self:
        """A validated copy with other values."""
        own = {name: getattr(self, name) for name in type(self).model_fields}
        copy = type(self)(**own | fields)
        # `Workbench.put` keeps the decisions that a step does not mention, so a copy mentions
        # no more than it was given.
        copy.model_fields_set.intersection_update({*self.model_fields_set, *fields})
        return copy

    @classmethod
    def learns(cls) -> bool:
        return "state" in cls.model_fields

    @classmethod
    def declared(cls, name: str) -> dict[str, Any]:
        """What ``parameter`` or ``decision`` noted about a field."""
        extra = getattr(cls.model_fields.get(name), "json_schema_extra", None)
        return extra if isinstance(extra, dict) else {}

    @classmethod
    def fields_of(cls, role: Literal["parameters", "decisions"]) -> list[str]:
        return [name for name in cls.model_fields if cls.declared(name).get("role") == role]

    @cached_property
    def document(self) -> dict[str, Any]:
        """This step as it stands in the sidecar."""
        flat = self.model_dump(mode="json")
        parameters = {name: flat.pop(name) for name in self.fields_of("parameters")}
        decisions = {name: flat.pop(name) for name in self.fields_of("decisions")}
        state = flat.pop("state", None)
        grouped = {"parameters": parameters, "decisions": decisions, "state": state}
        return {"kind": self.kind} | flat | grouped

    @classmethod
    def digests_of(cls, document: Mapping[str, Any]) -> Digests:
        settings = document.get("parameters", {}) | document.get("decisions", {})
        for_fit = {k: v for k, v in settings.items() if cls.declared(k).get("refit")}
        name = [cls.kind, document.get("label", "")]
        return Digests(digest([name, for_fit]), digest([name, settings, document.get("state")]))

    @cached_property
    def digests(self) -> Digests:
        return self.digests_of(self.document)


StepType = TypeVar("StepType", bound=Step)


@dataclass(frozen=True)
class Context:
    """What a step may know beside its input: the time base, and the steps before it."""

    source_sfreq: float
    sfreq: float
    n_samples: int
    start_s: float = 0.0  # where the input's first sample lies in the source file
    earlier: tuple[Step, ...] = ()  # switched on, and fitted
    progress: Progress = silent
    switched_off: tuple[Step, ...] = ()  # earlier too, for `fit` only; their fit may be stale
    source: Callable[[], BaseRaw] | None = None  # gives the file as it was read, for `fit` only

    @classmethod
    def of(cls, raw: BaseRaw) -> "Context":
        """The context of a recording that nothing was done to."""
        return cls(raw.info["sfreq"], raw.info["sfreq"], int(raw.n_times))

    def find(self, step_type: type[StepType], label: str = "") -> StepType | None:
        found = (s for s in self.earlier if isinstance(s, step_type) and s.label == label)
        return next(found, None)

    def from_source(self, source_samples: Any) -> np.ndarray:
        """Source samples as samples of the input. After a crop some may lie outside it."""
        seconds = np.asarray(source_samples, float) / self.source_sfreq - self.start_s
        return np.rint(seconds * self.sfreq).astype(int)

    def inside(self, source_samples: Any) -> np.ndarray:
        """As ``from_source``, without those that a crop left out."""
        samples = self.from_source(source_samples)
        return samples[(samples >= 0) & (samples < self.n_samples)]

    def to_source(self, samples: Any) -> np.ndarray:
        return np.rint(self.seconds(samples) * self.source_sfreq).astype(int)

    def seconds(self, samples: Any) -> np.ndarray:
        """Samples of the input as seconds in the source file: the time that people see."""
        return np.asarray(samples, float) / self.sfreq + self.start_s
