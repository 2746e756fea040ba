"""Lists and matrices of numbers, which JSON holds compressed without loss once they are large."""

import base64
import math
import zlib
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, SerializerFunctionWrapHandler, WrapSerializer

# Up to this many numbers stay readable as text.
MOST_AS_TEXT = 20_000
Model = TypeVar("Model", bound=BaseModel)
_DOUBLE = np.dtype("<f8")


def _pack(values: tuple[Any, ...], as_text: SerializerFunctionWrapHandler) -> Any:
    array = np.array(values, dtype=_DOUBLE)
    if array.size <= MOST_AS_TEXT:
        return as_text(values)
    # Bytes in the same place of each number are alike, and compress well side by side.
    by_place = array.reshape(-1, 1).view(np.uint8).T.tobytes()
    return {"shape": array.shape, "zlib": base64.b64encode(zlib.compress(by_place)).decode()}


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value.tolist() if isinstance(value, np.ndarray) else value
    try:
        shape = [int(each) for each in value["shape"]]
        reader = zlib.decompressobj()
        size = _DOUBLE.itemsize * math.prod(shape)
        by_place = reader.decompress(base64.b64decode(value["zlib"], validate=True), size + 1)
        if not reader.eof:
            raise ValueError("they do not end where they should")
        places = np.frombuffer(by_place, np.uint8).reshape(_DOUBLE.itemsize, -1)
        return places.T.copy().view(_DOUBLE).reshape(shape).tolist()
    except (KeyError, TypeError, ValueError, OverflowError, zlib.error) as error:
        raise ValueError(f"compressed numbers cannot be read ({error})") from None


_PACKED = WrapSerializer(_pack, when_used="json")
Numbers = Annotated[tuple[float, ...], BeforeValidator(_unpack), _PACKED]
Integers = Annotated[tuple[int, ...], BeforeValidator(_unpack), _PACKED]
Matrix = Annotated[tuple[tuple[float, ...], ...], BeforeValidator(_unpack), _PACKED]


def with_arrays(model: Model, *fields: str) -> Model:
    """A copy that holds these matrices as arrays, in a quarter of the memory. Not for users."""
    return model.model_copy(update={name: np.array(getattr(model, name)) for name in fields})
