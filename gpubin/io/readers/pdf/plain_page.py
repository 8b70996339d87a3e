"""A page that shows one JPEG and nothing else is decoded, which gives the pixels of drawing it in far less time.

Each test here names what is known to be harmless. Any other page is drawn.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pypdfium2 import raw  # type: ignore[import-untyped]

from gpubin.io.readers.codings import jpeg
from gpubin.io.readers.pdf import profiles
from gpubin.io.readers.pdf.layout import Matrix, is_visible, items, on_whole_pixels
from gpubin.io.readers.pdf.objects import PlainJpeg, Size

_YCBCR = b"\1"  # as the last byte of Adobe's segment


class View(NamedTuple):
    """How a page shows its image: turned, flipped, and then cropped."""

    is_sideways: bool
    steps: tuple[int, int]  # down and across
    rows: slice
    columns: slice

    def of(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        turned = pixels.swapaxes(0, 1) if self.is_sideways else pixels
        shown = turned[:: self.steps[0], :: self.steps[1]][self.rows, self.columns]
        return np.ascontiguousarray(shown)


def plain_view(page: Any, stored: PlainJpeg, to_pixels: Matrix, size: Size) -> View | None:
    """None unless this image fills the page, pixel for pixel, with nothing over it."""
    image = None
    for item, _ in items(page):
        if image is None and item.type == raw.FPDF_PAGEOBJ_IMAGE:
            image = item
        elif image is not None and is_visible(item):
            return None
    if image is None or image.level or raw.FPDFPage_GetAnnotCount(page) or _is_clipped(image):
        return None
    placed = on_whole_pixels(image, to_pixels)
    if placed is None or bytes(image.get_data(decode_simple=True)) != stored.data:
        return None
    across, up, origin = placed[:, :2].astype(int)
    if (abs(across).max(), abs(up).max()) != stored.size:
        return None
    diagonal = across - up  # from the image's first pixel to its last
    left, top = start = -(origin + up + diagonal.clip(max=0))
    if min(start) < 0 or any(start + size > abs(diagonal)):
        return None
    step_across, step_down = np.sign(diagonal)
    rows, columns = slice(top, top + size[1]), slice(left, left + size[0])
    return View(bool(across[1]), (step_down, step_across), rows, columns)


def decoded(stored: PlainJpeg) -> NDArray[np.uint8] | None:
    """None for a JPEG that PDFium may take differently. Raises ValueError for a damaged one."""
    data = jpeg.mended(stored.data)
    frame = jpeg.frame_of(data)
    if (frame.width, frame.height, frame.channels, frame.bits) != (*stored.size, stored.channels, 8):
        return None
    transforms = {each.body[11:12] for each in jpeg.header(data) if each.marker == jpeg.ADOBE}
    if frame.is_lossless or not frame.is_huffman or (frame.channels == 3 and transforms - {_YCBCR}):
        return None
    profile = None if stored.profile is None or profiles.is_srgb(stored.profile) else stored.profile
    if frame.channels == 1:
        if (grey := jpeg.decode_jpeg(data, "GRAY")) is None:
            return None
        return profiles.from_grey(grey[..., 0], profile) if profile else grey[..., 0]
    pixels = jpeg.decode_jpeg(data, "RGBA" if profile else "RGB")
    return profiles.from_rgba(pixels, profile) if profile and pixels is not None else pixels


def _is_clipped(image: Any) -> bool:
    """PDFium drops a rectangle that cuts nothing off. A clip made of text has 0 paths, and no clip has -1."""
    return bool(raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(image)) != -1)
