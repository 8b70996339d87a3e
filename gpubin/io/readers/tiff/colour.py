"""Brings a TIFF's samples from their colour space and depth to grey or RGB."""

import numpy as np
from PIL import Image
from PIL.ExifTags import Base as Tag
from tifffile import EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffPage

from gpubin.io.readers.base import UnreadableError, unsupported
from gpubin.io.readers.samples import Samples, cmyk_to_rgb, full_range, on_paper, white_of
from gpubin.io.readers.tiff.directories import gives_pixels

_LABS = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_COLOUR_CHANNELS = {
    **dict.fromkeys([PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE], 1),
    **dict.fromkeys([PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, *_LABS], 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_BAND = 256  # rows at a time, where a conversion needs wide numbers
_BT601 = (0.299, 0.587, 0.114)
_D50 = (0.96422, 1.0, 0.82521)
_D50_TO_SRGB = (
    (3.1338561, -1.6168667, -0.4906146),
    (-0.9787684, 1.9161415, 0.0334540),
    (0.0719453, -0.2289914, 1.4052427),
)


def channels_needed(page: TiffPage) -> int:
    """Those of colour, and alpha if there is one."""
    return _colours(page) + (_extra(page) != EXTRASAMPLE.UNSPECIFIED)


def interpret(page: TiffPage, samples: Samples) -> Samples:
    colours, samples = _colours(page), _unsigned(samples)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return np.dstack([_palette(page)[samples[..., 0]], full_range(samples[..., 1:], _white(page))])
    if page.photometric in _LABS or _is_still_ycbcr(page):
        if page.bitspersample not in (8, 16) or samples.dtype.kind == "f":
            raise unsupported(f"Lab or YCbCr of {page.bitspersample} bits")
        convert = _lab_to_rgb if page.photometric in _LABS else _ycbcr_to_rgb
        for top in range(0, len(samples), _BAND):
            band = samples[top : top + _BAND, :, :colours]
            band[:] = convert(page, band)[..., :colours]
    elif samples.dtype.kind != "f":
        samples = full_range(samples, _stated_white(page, samples))
    if _extra(page) == EXTRASAMPLE.ASSOCALPHA and samples.shape[2] > colours:
        samples, alpha = samples[..., :colours], samples[..., colours:]
        if page.photometric not in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):  # there, zero is paper
            samples = on_paper(samples, alpha)
    if page.photometric == PHOTOMETRIC.MINISWHITE or (page.photometric, colours) == (
        PHOTOMETRIC.SEPARATED,
        1,
    ):
        samples[..., 0] = white_of(samples) - samples[..., 0]
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        samples = cmyk_to_rgb(samples)
    return samples[..., 0] if samples.shape[2] == 1 else samples


def _colours(page: TiffPage) -> int:
    if page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW) or page.imagedepth > 1:
        raise UnreadableError("it holds raw sensor data or a volume; export it as a grey or RGB TIFF")
    name = getattr(page.photometric, "name", page.photometric)
    if page.photometric not in _COLOUR_CHANNELS:
        raise unsupported(f"a TIFF in the colour space {name}")
    colours = _COLOUR_CHANNELS[PHOTOMETRIC(page.photometric)]
    if page.samplesperpixel >= colours:
        return colours
    if page.samplesperpixel > 2:
        raise unsupported(f"a TIFF in the colour space {name} with {page.samplesperpixel} channels")
    return 1  # lightness alone, or one ink


def _extra(page: TiffPage) -> int:
    """A further channel that no tag explains is alpha, as in Pillow."""
    return page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA


def _is_still_ycbcr(page: TiffPage) -> bool:
    is_converted = gives_pixels(page.compression) and page.planarconfig != PLANARCONFIG.SEPARATE
    return page.photometric == PHOTOMETRIC.YCBCR and _colours(page) == 3 and not is_converted


def _unsigned(samples: Samples) -> Samples:
    if samples.dtype.kind == "f" or samples.dtype in (np.uint8, np.uint16):
        return samples
    if samples.min() < 0:
        raise UnreadableError("it holds negative values; save it with unsigned samples of 8 or 16 bits")
    return (samples >> 16 if samples.max() > 65535 else samples).astype(np.uint16)


def _white(page: TiffPage) -> int | None:
    bits = page.bitspersample
    return (1 << bits) - 1 if not isinstance(bits, tuple) and bits < 16 else None


def _stated_white(page: TiffPage, samples: Samples) -> int | None:
    """The highest value that a sample can have, or None if only the pixels can tell."""
    if samples.dtype == np.uint8 or _white(page):
        return _white(page)
    stated = np.max(page.tags.valueof(Tag.MaxSampleValue, 0))
    if stated in (1023, 4095, 16383) and samples.max() <= stated:
        return int(stated)
    if page.photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        # Here low values are what a blank page has, so only the ink of a 12-bit page is evidence.
        return 4095 if 2048 <= samples.max() <= 4095 else 65535
    return None


def _palette(page: TiffPage) -> Samples:
    if page.colormap is None:
        raise ValueError("its palette is missing")
    colours: Samples = page.colormap.T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)  # some programs write 8 bits


def _fractions(page: TiffPage, code: int, default: tuple[float, ...]) -> list[float]:
    stated = page.tags.valueof(code)
    if not isinstance(stated, tuple) or len(stated) != 2 * len(default) or not all(stated[1::2]):
        return list(default)
    return [above / below for above, below in zip(stated[::2], stated[1::2], strict=True)]


def _ycbcr_to_rgb(page: TiffPage, samples: Samples) -> Samples:
    """TIFF 6.0, section 21, with libtiff's rounding."""
    white = white_of(samples)
    half = (white + 1) // 2
    red, green, blue = _fractions(page, Tag.YCbCrCoefficients, _BT601)
    ends = np.reshape(_fractions(page, Tag.ReferenceBlackWhite, (0, white, half, white, half, white)), (3, 2))
    spans = ends[:, 1] - ends[:, 0]
    if green <= 0 or not spans.all():
        raise ValueError("its YCbCr tags make no sense")
    codes = np.arange(white + 1)[:, None]
    y, cb, cr = np.trunc((codes - np.trunc(ends[:, 0])) * (white, half - 1, half - 1) / spans).T
    to_red, to_blue = cr * (2 - 2 * red), cb * (2 - 2 * blue)

    def looked_up(table: Samples, channel: int) -> Samples:
        return np.asarray(table.astype(np.float32).take(samples[..., channel]))

    luma = looked_up(y + 0.5, 0)
    to_green = looked_up(-red / green * to_red, 2) + looked_up(-blue / green * to_blue, 1)
    rgb = np.empty_like(samples)
    for channel, chroma in enumerate([looked_up(to_red, 2), to_green, looked_up(to_blue, 1)]):
        rgb[..., channel] = (luma + chroma).clip(0, white)
    return rgb


def _lab_to_rgb(page: TiffPage, samples: Samples) -> Samples:
    white = white_of(samples)
    lab = np.zeros((*samples.shape[:2], 3), samples.dtype)
    lab[..., : samples.shape[2]] = samples
    if page.photometric == PHOTOMETRIC.ICCLAB and samples.shape[2] == 3:  # there a and b are not signed
        lab[..., 1:] ^= (white + 1) // 2
    if white == 255:
        return np.asarray(Image.frombytes("LAB", (lab.shape[1], len(lab)), lab.tobytes()).convert("RGB"))
    fy = (lab[..., 0] * (100 / white) + 16) / 116
    a, b = np.moveaxis(lab[..., 1:].astype(np.int16) / 256, -1, 0)
    roots = np.dstack([fy + a / 500, fy, fy - b / 200])
    xyz = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * (108 / 841)) * _D50
    linear = (xyz @ np.transpose(_D50_TO_SRGB)).clip(0, 1)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return np.asarray(np.rint(white * encoded))
