"""Layers in the array API: a convolution is a matrix product for each tap."""

import itertools

from gpubin.backends.batch import Array, device_of, namespace
from gpubin.backends.networks import Network
from gpubin.backends.portable.arrays import padded


class _ArrayLayers:
    """Channels come last here, and there is no batch axis."""

    def __init__(self, network: Network) -> None:
        self.weights = network.weights

    def conv(
        self, x: Array, name: str, channels: int, size: int, stride: int = 1, norm: bool = False
    ) -> Array:
        xp, (height, width, depth), margin = namespace(x), x.shape, (size - 1) // 2
        taps = xp.asarray(self.weights[f"{name}.weight"].transpose(2, 3, 1, 0).copy(), device=device_of(x))
        total = xp.asarray(self.weights[f"{name}.bias"].copy(), device=device_of(x))
        whole = padded(padded(x, margin, margin + 1, axis=0), margin, margin + 1, axis=1)
        for row, column in itertools.product(range(size), repeat=2):
            view = whole[row : row + height : stride, column : column + width : stride, :]
            total = total + xp.reshape(view, (-1, depth)) @ taps[row, column, ...]
        return xp.reshape(total, (height // stride, width // stride, channels))

    def relu(self, x: Array) -> Array:
        return x * namespace(x).astype(x > 0, x.dtype)

    def add(self, a: Array, b: Array) -> Array:
        return a + b

    def double(self, x: Array) -> Array:
        xp = namespace(x)
        return xp.repeat(xp.repeat(x, 2, axis=0), 2, axis=1)

    def unfold(self, x: Array) -> Array:
        xp, (height, width, _) = namespace(x), x.shape
        blocks = xp.permute_dims(xp.reshape(x, (height, width, -1, 2, 2)), (0, 3, 1, 4, 2))
        return xp.reshape(blocks, (2 * height, 2 * width, -1))


def run(network: Network, *inputs: Array) -> Array:
    xp = namespace(inputs[0])
    planes = (xp.permute_dims(each[0, ...], (1, 2, 0)) for each in inputs)
    return xp.permute_dims(network.architecture.build(_ArrayLayers(network), *planes), (2, 0, 1))[None, ...]
