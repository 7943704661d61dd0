"""How the fields of a step are declared, checked, named on screen and fingerprinted."""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
)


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


UNITS = {"s": "s", "ms": "ms", "hz": "Hz", "uv": "µV", "sd": "SD"}


def label_for(name: str) -> str:
    """``snap_s`` becomes "Snap (s)", and ``n_components`` "Components"."""
    *words, last = name.removeprefix("n_").split("_")
    text = " ".join([*words, f"({UNITS[last]})" if words and last in UNITS else last])
    return text[0].upper() + text[1:]


def first_problem(error: ValidationError) -> str:
    """Pydantic's first complaint, as part of a sentence."""
    problem = error.errors()[0]
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    where = ".".join(map(str, problem["loc"]))
    if isinstance(problem["input"], int | float | str):
        where += f" = {str(problem['input'])[:40]}"
    return f"{where}: {message[0].lower()}{message[1:]}" if where else message


class Json(NamedTuple):
    value: Any
    canonical: str  # the text that fingerprints are taken of


class Model(BaseModel):
    """The base of steps and of their fitted state."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @cached_property
    def as_json(self) -> "Json":
        """Worked out once: an hour's fitted state is large, and outlives many decisions."""
        value = self.model_dump(mode="json")
        return Json(value, canonical(value))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        made = super().model_copy(update=update, deep=deep)
        for name in vars(made).keys() - type(self).model_fields.keys():
            del vars(made)[name]  # what was worked out from the old values
        return made


def digest(value: Any) -> str:
    """A short fingerprint of JSON data, the same whether an editor wrote 40 or 40.0."""
    return fingerprint(canonical(value))


def canonical(value: Any) -> str:
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
