"""The saved-result format: a ZIP archive of one JSON index and NumPy's .npy files. docs/saving.md specifies it."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np

from algencan.files import atomic_file
from algencan.status import Status

FORMAT, VERSION, INDEX = "algencan-result", 1, "result.json"
#: What the readers of ZIP, JSON and .npy raise for a damaged file. OSError comes from a seek to a false offset.
DAMAGE = (
    zipfile.BadZipFile, zlib.error, ValueError, TypeError, KeyError, EOFError, OSError, RuntimeError, SyntaxError,
    MemoryError, OverflowError,
)  # fmt: skip


def save(result: Mapping[str, Any], path: str | PathLike[str]) -> None:
    arrays: dict[str, np.ndarray] = {}
    fields = {name: _encoded(value, name, arrays) for name, value in result.items()}
    index = json.dumps({"format": FORMAT, "version": VERSION, "fields": fields}, indent=1, allow_nan=False)
    with atomic_file(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(INDEX), index)  # with no date, equal results give equal files
        for member, array in arrays.items():
            with archive.open(zipfile.ZipInfo(member), "w", force_zip64=True) as part:
                np.lib.format.write_array(part, array, allow_pickle=False)


def load(path: str | PathLike[str]) -> dict[str, Any]:
    with open(path, "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                index = json.loads(archive.read(INDEX))
                if index["format"] != FORMAT:
                    raise ValueError(f"its format is {index['format']!r}")
                if (version := index["version"]) == VERSION:
                    return {name: _decoded(value, archive) for name, value in dict(index["fields"]).items()}
        except DAMAGE as error:
            raise ValueError(f"{fspath(path)}: not a saved result, or a damaged one ({error})") from None
    raise ValueError(f"{fspath(path)}: saved in format {version!r}, which needs a newer algencan")


def _encoded(value: Any, name: str, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        member = f"{name}.npy"
        if member in arrays or not str(name).isidentifier():
            member = f"{len(arrays)}.npy"
        arrays[member] = value
        return {"array": member}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Status):
        return {"status": int(value)}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, list | tuple):
        return [_encoded(item, f"{name}_{position}", arrays) for position, item in enumerate(value)]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"mapping": {key: _encoded(item, f"{name}_{key}", arrays) for key, item in value.items()}}
    raise TypeError(f"the field {name} holds a {type(value).__name__}, which can't be saved")


def _decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    match value:
        case {"array": member}:
            # Reading the member whole verifies its checksum before its header is believed.
            return np.lib.format.read_array(io.BytesIO(archive.read(member)), allow_pickle=False)
        case {"status": number}:
            return Status(number)
        case {"float": text}:
            return float(text)
        case {"mapping": dict(items)}:
            return {key: _decoded(item, archive) for key, item in items.items()}
        case dict():
            raise ValueError(f"a field has the unknown kind {list(value)}")
        case list():
            return [_decoded(item, archive) for item in value]
    return value
