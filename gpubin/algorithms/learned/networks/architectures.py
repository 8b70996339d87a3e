"""The networks. A model file names one, so none of them may ever change; add a new name instead."""

from typing import Any, NamedTuple

from gpubin.backends.networks import Architecture, Layers

ALIGNMENT = 16  # every network's input has sides that are multiples of this


def unet(layers: Layers, x: Any) -> Any:
    """Four levels, at ½ to ¹⁄₁₆ of the page's size, and a sub-pixel output that also sees the input."""
    widths, skips, y = (16, 32, 48, 64), [], x
    for level, width in enumerate(widths):
        y = layers.relu(layers.conv(y, f"down{level}", width, 3 if level else 4, stride=2))
        y = layers.relu(layers.add(layers.conv(y, f"encode{level}", width, 3), y))
        skips.append(y)
    y = layers.relu(layers.add(layers.conv(y, "middle", widths[-1], 3), y))
    for level in (2, 1, 0):
        y = layers.add(layers.double(layers.conv(y, f"up{level}", widths[level], 1)), skips[level])
        y = layers.relu(layers.conv(y, f"decode{level}", widths[level], 3))
    return layers.unfold(layers.add(layers.conv(y, "output", 4, 3), layers.conv(x, "direct", 4, 4, stride=2)))


def fcn(layers: Layers, x: Any) -> Any:
    """Tensmeyer's entry to H-DIBCO 2016: six layers at full size, the middle four residual."""
    y = layers.relu(layers.conv(x, "first", 16, 15, norm=True))
    for index, size in enumerate((11, 7, 7, 7)):
        y = layers.add(layers.relu(layers.conv(y, f"middle{index}", 16, size, norm=True)), y)
    return layers.conv(y, "output", 1, 1)


class Design(NamedTuple):
    architecture: Architecture
    halo: int  # how far an output pixel sees, rounded up to the alignment


DESIGNS = {"unet-1": Design(unet, 96), "fcn-1": Design(fcn, 32)}
