"""The base of every result, and the versioned JSON that stores one."""

import json
import tomllib
from functools import cache
from importlib import metadata, resources
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from supergeo_core.errors import DataError, SupergeoError

# Fields that a version added default to what the one before did, so older JSON opens as it is.
FORMAT_VERSION = 3


def package_version() -> str:
    return metadata.version("supergeo")


@cache
def finding_codes() -> dict[str, dict[str, str]]:
    """What each code means, by topic."""
    text = resources.files("supergeo_core").joinpath("finding_codes.toml").read_text("utf-8")
    return tomllib.loads(text)


class Record(BaseModel):
    """An immutable result. Unbounded interval ends are stored as "Infinity" and "-Infinity"."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


class Finding(Record):
    """A note or a warning that comes with a result.

    Attributes:
        code: What kind of finding it is. Programs should match on this, since it does not change.
        message: What was found and what to do, in plain words that may change between releases.
        level: "warning" if it may change the answer or needs action, and otherwise "note".
    """

    code: str
    message: str
    level: Literal["note", "warning"] = "warning"

    @property
    def meaning(self) -> str:
        """When a finding of this code is raised, as the manual's list of codes says."""
        known = {code: text for each in finding_codes().values() for code, text in each.items()}
        return known.get(self.code) or known.get(self.code.removeprefix("forced_"), "")

    def about(self, subject: str) -> Self:
        """The same, opening with what it concerns."""
        return self.model_copy(update={"message": f"{subject}: {self.message}"})


class Stored(Record):
    """A result that users keep, so its JSON says what it is and in which format version."""

    kind: ClassVar[str]

    def to_json(self) -> str:
        """The whole result as JSON text, which names its format and version."""
        header = {"format": f"supergeo.{self.kind}", "format_version": FORMAT_VERSION}
        return json.dumps(header | json.loads(self.model_dump_json()), ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Load the result from the text that `to_json` gave, in this release or an earlier one."""
        if not isinstance(text, str | bytes | bytearray):
            raise DataError(
                f"from_json takes the text of a saved {cls.kind}, not a {type(text).__name__}. "
                "For a file, pass Path(...).read_bytes()."
            )
        try:
            fields = json.loads(text)
        except RecursionError:
            raise DataError(f"This is not a saved {cls.kind}: it is nested too deeply.") from None
        except ValueError as error:
            raise DataError(f"This is not a saved {cls.kind}: invalid JSON ({error}).") from None
        found = fields.pop("format", None) if isinstance(fields, dict) else None
        if found != f"supergeo.{cls.kind}":
            why = f"its format is {found!r:.60}" if found else "Supergeo did not write it"
            raise DataError(f"This is not a saved {cls.kind}: {why}.")
        version = fields.pop("format_version", None)
        if version not in range(1, FORMAT_VERSION + 1):
            raise DataError(
                f"This {cls.kind} has format version {version}, and this release reads "
                f"versions 1 to {FORMAT_VERSION}. Upgrade supergeo to open it."
            )
        try:
            return cls.model_validate(cls._verified(fields))
        except (ValidationError, SupergeoError) as error:
            raise DataError(
                f"This saved {cls.kind} is damaged; restore the original file. {error}"
            ) from None

    @classmethod
    def _verified(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """The stored fields, once whatever guards them is checked."""
        return fields
