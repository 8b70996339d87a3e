"""review."""

from typing import Any

from gpubin.api.dispatch import batches, pack
from gpubin.api.inputs import as_binary, as_page, not_binary
from gpubin.backends.batch import device_of, namespace
from gpubin.backends.transfer import made_current, moved_to
from gpubin.reviewing.check import reasons_to_review, sampled
from gpubin.steps.polarity import check_polarity, dark_ink_on_grey


def review(image: Any, result: Any, *, polarity: str = "dark", backend: str = "auto") -> tuple[str, ...]:
    """Reasons for a person to look at this result of this image; none if it seems sound.

    They are that much clear ink has vanished, that the result is mostly black, and that the page looks
    like a negative. Pass the `polarity` that made the result.

    >>> import numpy as np
    >>> review(np.full((9, 9), 200, np.uint8), np.zeros((9, 9), np.uint8))
    ('the result is mostly black (100%)',)
    """
    check_polarity(polarity)
    page, binary = as_page(image), as_binary(result)
    if tuple(page.shape[:2]) != tuple(binary.shape):
        raise ValueError(f"the result has shape {tuple(binary.shape)}, but its image has {tuple(page.shape)}")
    page, binary = sampled(page), moved_to(page, sampled(binary))
    xp, [(ops, _)] = namespace(page), batches([page], backend)
    with made_current(device_of(binary)):
        if not any(xp.all((binary == 0) | (binary == paper)) for paper in (255, 1)):
            raise not_binary()
    with ops.activate():
        return reasons_to_review(
            dark_ink_on_grey(pack([page], ops), ops, polarity), pack([binary], ops), ops
        )[0]
