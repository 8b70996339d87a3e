"""The networks. A model file names a design, so none of them may ever change; add a new name instead."""

from collections.abc import Sequence
from typing import Any

from gpubin.backends.networks import Architecture, Layers
from gpubin.backends.networks.inputs import Input


def unet(layers: Layers, x: Any) -> Any:
    """Four levels, at ½ to ¹⁄₁₆ of the page's size, and a sub-pixel output that also sees the input."""
    widths, skips, y = (16, 32, 48, 64), [], x
    for level, width in enumerate(widths):
        y = layers.relu(layers.conv(y, f"down{level}", width, 3 if level else 4, stride=2))
        y = _residual(layers, y, f"encode{level}", width)
        skips.append(y)
    skips[-1] = _residual(layers, y, "middle", widths[-1])
    return _sub_pixels(layers, _decoded(layers, skips, widths), x, 1, 4)


def fcn(layers: Layers, x: Any) -> Any:
    """Tensmeyer's entry to H-DIBCO 2016: six layers at full size, the middle four residual."""
    y = layers.relu(layers.conv(x, "first", 16, 15, norm=True))
    for index, size in enumerate((11, 7, 7, 7)):
        y = layers.add(layers.relu(layers.conv(y, f"middle{index}", 16, size, norm=True)), y)
    return layers.conv(y, "output", 1, 1)


def pixel_unet(layers: Layers, x: Any, cells: Any) -> Any:
    """Decides each pixel. The cells, which hold the page's layout, join at their own size."""
    widths, skips, y = (16, 32, 48, 64), [], x
    for level, width in enumerate(widths):
        y = layers.conv(y, f"down{level}", width, 2 if level else 4, stride=2)
        if level == 1:
            y = layers.add(y, layers.conv(cells, "context", width, 1))
        y = _residual(layers, layers.relu(y), f"encode{level}", width)
        if level >= 2:
            y = _residual(layers, y, f"deepen{level}", width)
        skips.append(y)
    return _sub_pixels(layers, _decoded(layers, skips, widths), x, 1, 4)


def layout_unet(layers: Layers, x: Any) -> Any:
    """Finds solid ink, dark surround and pictures on a thumbnail, of which five levels see nearly all."""
    widths, skips, y = (16, 32, 48, 64, 64), [], x
    for level, width in enumerate(widths):
        y = layers.relu(layers.conv(y, f"layout.down{level}", width, 2 if level else 4, stride=2))
        y = _residual(layers, y, f"layout.encode{level}", width)
        if level >= 3:
            y = _residual(layers, y, f"layout.deepen{level}", width)
        skips.append(y)
    return _sub_pixels(layers, _decoded(layers, skips, widths, "layout."), x, 3, 2, "layout.")


def mark_finder(layers: Layers, x: Any) -> Any:
    """Guesses, cell by cell, where the shipped `pixel_unet` will find ink, with a thirtieth of its work."""
    widths, skips, y = (16, 32), [], x
    for level, width in enumerate(widths):
        y = layers.relu(layers.conv(y, f"down{level}", width, 2, stride=2))
        y = _residual(layers, y, f"encode{level}", width)
        skips.append(y)
    skips[-1] = _residual(layers, y, "deepen", widths[-1])
    y = layers.relu(layers.add(layers.double(layers.conv(skips[1], "up", widths[0], 1)), skips[0]))
    return layers.unfold(layers.conv(y, "output", 4, 3))


def _residual(layers: Layers, x: Any, name: str, width: int) -> Any:
    return layers.relu(layers.add(layers.conv(x, name, width, 3), x))


def _decoded(layers: Layers, skips: Sequence[Any], widths: Sequence[int], prefix: str = "") -> Any:
    y = skips[-1]
    for level in reversed(range(len(skips) - 1)):
        y = layers.add(layers.double(layers.conv(y, f"{prefix}up{level}", widths[level], 1)), skips[level])
        y = layers.relu(layers.conv(y, f"{prefix}decode{level}", widths[level], 3))
    return y


def _sub_pixels(layers: Layers, y: Any, x: Any, outputs: int, size: int, prefix: str = "") -> Any:
    """The output at full size, from half-size features and a direct view of the input."""
    learnt = layers.conv(y, f"{prefix}output", 4 * outputs, 3)
    return layers.unfold(layers.add(learnt, layers.conv(x, f"{prefix}direct", 4 * outputs, size, stride=2)))


# For each design, its networks. The last one decides the pixels.
DESIGNS = {
    "unet-1": (Architecture(unet, (Input.GREY,), 96),),
    "fcn-1": (Architecture(fcn, (Input.GREY,), 32),),
    "page_unet-1": (
        Architecture(layout_unet, (Input.THUMBNAIL,), 224),
        Architecture(pixel_unet, (Input.COLOUR, Input.CELLS), 96),
    ),
}
# It is only ever shipped, so it needs no design's name.
MARK_FINDER = Architecture(mark_finder, (Input.THUMBNAIL,), 32)
