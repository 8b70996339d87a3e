"""A trained model, and its file: one zip of JSON and .npy members. Nothing in it is ever run."""

import functools
import io
import json
import math
import os
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from gpubin.io.atomic import staged

VERSION = 1
MAX_BYTES = 1 << 28  # of the file, and of what it unpacks to

_FORMAT = "gpubin-model"
_HEADER = "model.json"
_MAX_HEADER_BYTES = 1 << 24
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,199}")
_NUMBERS = "biuf"


class ModelError(ValueError):
    """A model that cannot be used. The message says why, and what to do."""


@dataclass(frozen=True, eq=False)
class Model:
    """What `train` gives and `binarize(image, model=...)` takes.

    It keeps read-only copies of its arrays and is hashed by identity, so methods can cache what they derive.
    """

    kind: str  # the method that runs it
    settings: Mapping[str, Any]  # what that method needs besides the arrays
    arrays: Mapping[str, np.ndarray] = field(repr=False)
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False)  # what it was trained on, and how

    def __post_init__(self) -> None:
        for name in (self.kind, *self.arrays):
            if not (isinstance(name, str) and _NAME.fullmatch(name)):
                raise ModelError(f"{name!r} cannot name a kind or an array; use letters, digits, _, . and -")
        arrays = {name: _read_only(name, array) for name, array in self.arrays.items()}
        object.__setattr__(self, "arrays", MappingProxyType(arrays))
        object.__setattr__(self, "settings", MappingProxyType(_as_json("settings", self.settings)))
        object.__setattr__(self, "provenance", _as_json("provenance", self.provenance))

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets a model travel to another process, which the read-only mappings alone cannot."""
        return Model, (self.kind, dict(self.settings), dict(self.arrays), dict(self.provenance))

    def save(self, path: str | os.PathLike[str]) -> None:
        """The file appears whole or not at all, and equal models give equal bytes."""
        header = {
            "format": _FORMAT,
            "version": VERSION,
            "kind": self.kind,
            "settings": dict(self.settings),
            "arrays": sorted(self.arrays),
            "provenance": dict(self.provenance),
        }
        members = {_HEADER: json.dumps(header, indent=1, sort_keys=True).encode()}
        for name in sorted(self.arrays):
            buffer = io.BytesIO()
            np.save(buffer, self.arrays[name], allow_pickle=False)
            members[f"{name}.npy"] = buffer.getvalue()
        with staged([Path(path)]) as [temporary], zipfile.ZipFile(temporary, "x") as archive:
            for name, content in members.items():
                entry = zipfile.ZipInfo(name)  # dated 1980, whatever the clock says
                entry.create_system, entry.external_attr = 3, 0o644 << 16
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Reads what `gpubin train` or `Model.save` wrote. Raises a ValueError, naming the file, if it cannot."""
    path = Path(path)
    try:
        return _read(path)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from error


@functools.cache
def shipped_model(kind: str) -> Model:
    return load_model(Path(__file__).with_name(f"{kind}.gpubin"))


def _read(path: Path) -> Model:
    try:
        if path.exists() and not path.is_file():  # opening a pipe would wait for ever
            raise ModelError("it is not a regular file; give a file that `gpubin train` wrote")
        _check_size(path.stat().st_size, MAX_BYTES)
        content = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot open the model: {error.strerror}; check the path") from error
    if not content.startswith(b"PK"):
        raise _foreign()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _unpack(archive)
    except (ModelError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, json and NumPy each have their own
        raise ModelError(f"the model is damaged ({error}); copy it or train it again") from error


def _unpack(archive: zipfile.ZipFile) -> Model:
    if _HEADER not in archive.namelist():
        raise _foreign()
    _check_size(sum(entry.file_size for entry in archive.infolist()), MAX_BYTES)
    _check_size(archive.getinfo(_HEADER).file_size, _MAX_HEADER_BYTES)
    header = json.loads(_member(archive, _HEADER))
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise _foreign()
    version = header.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"its version is {version!r}")
    if version > VERSION:
        raise ModelError(f"its format is version {version}, and this gpubin reads {VERSION}; upgrade gpubin")
    for key, expected in {"kind": str, "settings": dict, "arrays": list, "provenance": dict}.items():
        if not isinstance(header.get(key), expected):
            raise ValueError(f"{_HEADER} has no proper {key!r}")
    names = dict.fromkeys(header["arrays"])
    arrays = {name: _array(name, _member(archive, f"{name}.npy")) for name in names}
    return Model(header["kind"], header["settings"], arrays, header["provenance"])


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpacks no more than the size that was stated and checked, which only these two codecs can promise."""
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is neither stored nor deflated")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _array(name: str, content: bytes) -> np.ndarray:
    """np.load would allocate whatever shape the header claims."""
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in _NUMBERS:
        raise ValueError(f"{name} holds {dtype}, not numbers")
    if math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError(f"{name} does not have the size of its shape, {shape}")
    return np.frombuffer(content, dtype, offset=file.tell()).reshape(shape, order="F" if is_fortran else "C")


def _read_only(name: str, array: np.ndarray) -> np.ndarray:
    array = np.asarray(array)
    if array.dtype.kind not in _NUMBERS:
        raise ModelError(f"the array {name} holds {array.dtype}; a model takes only numbers and bool")
    copy = np.array(array, array.dtype.newbyteorder("="), order="C")
    copy.flags.writeable = False
    return copy


def _as_json(part: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """A deep copy, as it will be when read back."""
    try:
        return dict(json.loads(json.dumps(dict(values), allow_nan=False)))
    except (TypeError, ValueError) as error:
        raise ModelError(f"a model's {part} must be plain JSON: {error}") from error


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ModelError(
            f"it takes {size >> 20:,} MiB, over the limit of {limit >> 20}; check that it is a model"
        )


def _foreign() -> ModelError:
    return ModelError("it is not a gpubin model; give a file that `gpubin train` wrote")
