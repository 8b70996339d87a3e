"""What sampling costs the two-step method."""

from functools import partial

import gpubin


def test_sampling(race):
    gmm = partial(gpubin.binarize, method="gmm", backend="cpu")
    race("gmm's sample", {f"{sample:.1%}": partial(gmm, sample=sample) for sample in (1.0, 0.025)})
