"""What gpubin does about the habits of CuPy and torch on a GPU, tried with stand-ins."""

from types import SimpleNamespace

import array_api_strict as strict
import numpy as np
import pytest

from gpubin.api import inputs as intake
from gpubin.backends import transfer
from gpubin.backends.cupy_namespace import CupyNamespace
from gpubin.backends.portable import PortablePrimitives
from gpubin.compat import skimage


@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("uint8", 3, 9), ("uint8", -1, 300), ("int64", None, 1), ("float32", 1e-6, None), ("float64", 0.0, 2.5)],
)
def test_clip_for_cupy_keeps_the_dtype_and_reads_nothing_back(emulator, dtype, low, high):
    xp, host = CupyNamespace(), np.arange(12).astype(dtype)
    xp._xp = strict
    given, downloads = emulator.upload(host), emulator.downloads
    with emulator.counting_host_reads():
        clipped = xp.clip(given, low, high)
    assert emulator.downloads == downloads
    assert clipped is not given
    assert clipped.dtype == getattr(xp, dtype)
    expected = np.clip(host.astype(float), low, high).astype(dtype)
    np.testing.assert_array_equal(emulator.download(clipped), expected)


class CupyLikeDevice:
    __module__ = "cupy.cuda.device"
    is_current = False

    def __enter__(self):
        self.is_current = True

    def __exit__(self, *error):
        self.is_current = False


@pytest.mark.parametrize("convert", [intake.as_page, intake.as_binary])
def test_an_image_is_converted_on_its_own_device(monkeypatch, convert):
    device, astype, current = CupyLikeDevice(), strict.astype, []

    def watched(*arguments, **options):
        current.append(device.is_current)
        return astype(*arguments, **options)

    monkeypatch.setattr("gpubin.backends.transfer.device_of", lambda array: device)
    monkeypatch.setattr(strict, "astype", watched)
    convert(strict.ones((2, 2)))
    assert set(current) == {True}
    assert not device.is_current


@pytest.mark.parametrize("name", skimage.__all__)
def test_a_drop_in_works_on_the_images_device(monkeypatch, name):
    image, threshold = SimpleNamespace(device=CupyLikeDevice()), getattr(skimage, name)

    def stop(given):
        raise LookupError(given.device.is_current)

    monkeypatch.setattr(f"{threshold.__module__}.working_array", stop)
    with pytest.raises(LookupError, match="True"):
        threshold(image=image)


def test_the_portable_backend_works_on_the_arrays_device():
    device = CupyLikeDevice()
    with PortablePrimitives(strict, device).activate():
        assert device.is_current


def test_memory_that_is_handed_over_is_copied_and_the_lender_waits(monkeypatch):
    torch = pytest.importorskip("torch")
    lent, awaited, xp = np.arange(6, dtype=np.uint16), [], transfer.namespace(torch.empty(0))
    monkeypatch.setattr(transfer, "namespace", lambda array: SimpleNamespace(from_dlpack=awaited.append))
    owned = transfer.handed_over(lent, xp)
    lent[:] = 0
    assert owned.tolist() == list(range(6))
    assert [array is owned for array in awaited] == [True]


def test_full_precision_restores_the_callers_setting():
    conv = pytest.importorskip("torch").backends.cudnn.conv
    from gpubin.backends.networks.in_torch import full_precision

    default, conv.fp32_precision = conv.fp32_precision, "none"
    try:
        with full_precision():
            assert conv.fp32_precision == "ieee"
        assert conv.fp32_precision == "none"
    finally:
        conv.fp32_precision = default
