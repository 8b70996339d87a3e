"""Networks with random weights, random pages for them, and torch's answer."""

import numpy as np
import torch

from gpubin.algorithms.learned.networks.architectures import DESIGNS, MARK_FINDER
from gpubin.algorithms.learned.networks.grey_context import contexts_of
from gpubin.backends.networks import Network, in_torch, survey
from gpubin.backends.networks.inputs import ColourContext, Thumbnail
from support.pages import noise

ARCHITECTURES = {
    each.build.__name__: each for design in (*DESIGNS.values(), [MARK_FINDER]) for each in design
}


def random_network(name):
    rng, shapes = np.random.default_rng(0), survey(ARCHITECTURES[name]).shapes
    weights = {key: rng.normal(0, np.prod(s[1:]) ** -0.5, s).astype(np.float32) for key, s in shapes.items()}
    return Network(ARCHITECTURES[name], weights)


def random_context(name, shape, ops):
    if name in ("layout_unet", "mark_finder"):
        return Thumbnail(noise((8, *shape)))
    if name == "pixel_unet":
        cells = noise((8, *(-(-side // 16) * 4 for side in shape[:2])))
        return ColourContext(noise(shape), cells, np.float32(200))
    return contexts_of([noise(shape)], ops)[0]


def in_one_piece(network, context):
    inputs = context.inputs(*(slice(0, side) for side in context.shape))
    return in_torch.run(network, *(torch.from_numpy(planes[None]) for planes in inputs))[0].numpy()
