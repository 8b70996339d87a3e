"""The model file: what it keeps, and what it refuses."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import gpubin
from gpubin.models import file as model_file
from gpubin.models.file import ModelError

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1.gpubin"
GREYS = np.arange(256, dtype=np.uint8).reshape(16, 16)


def edited(path, members=None, **header):
    """The fixture, with other members or other entries in its header."""
    with zipfile.ZipFile(VERSION_1) as source:
        content = {name: source.read(name) for name in source.namelist()}
    content["model.json"] = json.dumps(json.loads(content["model.json"]) | header)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (content | (members or {})).items():
            if data is not None:
                archive.writestr(name, data)
    return path


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize("read", [Path, str, gpubin.load_model])
def test_a_version_1_file_still_runs_and_names_its_own_method(read):
    np.testing.assert_array_equal(gpubin.binarize(GREYS, model=read(VERSION_1)) == 0, GREYS <= 100)


def test_numpy_and_json_read_what_is_saved_and_so_do_we(tmp_path):
    arrays = {
        "b": np.arange(6, dtype=">i4").reshape(2, 3).T,
        "a": np.float32(2),
        "none": np.zeros((0, 2), bool),
    }
    model = gpubin.Model("trees", {"sizes": (3, 5)}, arrays, {"credit": "Bibliothèque"})
    model.save(tmp_path / "m")
    with np.load(tmp_path / "m") as archive:
        assert json.loads(archive["model.json"])["settings"] == {"sizes": [3, 5]}
        np.testing.assert_array_equal(archive["b"], arrays["b"])
    for copy in (gpubin.load_model(tmp_path / "m"), pickle.loads(pickle.dumps(model))):
        assert (copy.kind, copy.settings, copy.provenance) == ("trees", {"sizes": [3, 5]}, model.provenance)
        for name, array in arrays.items():
            np.testing.assert_array_equal(copy.arrays[name], array)
            assert copy.arrays[name].dtype.isnative


def test_the_bytes_depend_on_neither_order_nor_time(tmp_path):
    gpubin.Model("m", {"x": 1, "y": 2}, {"a": GREYS, "b": GREYS.T}).save(tmp_path / "1")
    gpubin.Model("m", {"y": 2, "x": 1}, {"b": GREYS.T.copy(), "a": GREYS}).save(tmp_path / "2")
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()
    with zipfile.ZipFile(tmp_path / "1") as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left")

    (tmp_path / "m").write_text("old")
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full_disk)
    with pytest.raises(OSError, match="No space"):
        gpubin.load_model(VERSION_1).save(tmp_path / "m")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_arrays_cannot_change_under_a_cache():
    weights = np.zeros(3)
    model = gpubin.Model("m", {}, {"w": weights})
    weights[0] = 1
    assert not model.arrays["w"].any()
    with pytest.raises(ValueError, match="read-only"):
        model.arrays["w"][0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"version": "1"}, "damaged"),
        ({"format": "other"}, "not a gpubin model"),
        ({"settings": []}, "damaged.*settings"),
        ({"kind": "future"}, "unknown kind, 'future'"),
        ({"kind": "otsu"}, "unknown kind"),
        ({"members": {"model.json": None}}, "not a gpubin model"),
        ({"members": {"model.json": "{"}}, "damaged"),
        ({"members": {"hidden.bias.npy": None}}, "damaged"),
        ({"members": {"hidden.bias.npy": npy(np.array([{}]))}}, "object, not numbers"),
        ({"members": {"hidden.bias.npy": npy(np.zeros(99))[:-8]}}, "size of its shape"),
        ({"members": {"hidden.bias.npy": npy(np.zeros(2, "f4"))}}, r"hidden.bias of shape \(1,\)"),
        ({"members": {"hidden.bias.npy": npy(np.full(1, np.nan, "f4"))}}, "NaN"),
        ({"settings": {"window": 3, "hidden": 1}}, "hidden.weight"),
        ({"settings": {"window": 2, "hidden": 1}}, "even"),
        ({"settings": {"window": 1, "hidden": 0}}, "hidden is 0"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, change, message):
    with pytest.raises(ModelError, match=f"bad.gpubin.*{message}"):
        gpubin.binarize(GREYS, model=edited(tmp_path / "bad.gpubin", **change))


def test_what_is_no_model_file(tmp_path):
    (tmp_path / "pickled").write_bytes(pickle.dumps({}))
    for name, message in {"pickled": "not a gpubin model", "absent": "cannot open", "": "regular"}.items():
        with pytest.raises(ModelError, match=message):
            gpubin.load_model(tmp_path / name)
    with pytest.raises(TypeError, match="model must be a gpubin"):
        gpubin.binarize(GREYS, "mlp", model=3)
    with pytest.raises(ModelError, match="for the method 'trees', not 'mlp'"):
        gpubin.binarize(GREYS, "mlp", model=gpubin.Model("trees", {}, {}))


def test_size_is_checked_before_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(model_file, "MAX_BYTES", 1 << 20)
    path = edited(tmp_path / "m", {"hidden.bias.npy": npy(np.zeros(1 << 18))})
    assert path.stat().st_size < 1 << 20
    with pytest.raises(ModelError, match="2 MiB, over the limit of 1"):
        gpubin.load_model(path)


def test_a_changed_byte_or_a_cut_is_refused_or_harmless(tmp_path):
    whole, good, path = VERSION_1.read_bytes(), gpubin.load_model(VERSION_1), tmp_path / "m"
    for place in range(0, len(whole), 3):
        path.write_bytes(whole[:place])
        with pytest.raises(ModelError):
            gpubin.load_model(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            model = gpubin.load_model(path)
        except ModelError:
            continue
        assert model.settings == good.settings
        np.testing.assert_equal(dict(model.arrays), dict(good.arrays))
