"""The reasons to review a result."""

import numpy as np
import pytest

import gpubin


def test_review(target, made):
    scan, truth = (part[250:450, 300:560] for part in made)

    def review(image, result, **options):
        return " ".join(gpubin.review(target.give(image), result, backend=target.backend, **options))

    half_erased = truth.copy()
    half_erased[100:] = 255
    assert review(scan, truth) == review(255 - scan, truth, polarity="light") == ""
    assert review(np.full_like(scan, 200), np.full_like(truth, 255)) == ""
    assert review(scan, np.full_like(truth, 255)) == "100% of the clear ink has vanished"
    assert "vanished" in review(scan, half_erased)
    assert "mostly black" in review(scan, 255 - truth)
    assert "negative" in review(255 - scan, truth)


def test_review_refuses_what_is_no_result_of_the_image(made):
    with pytest.raises(ValueError, match="has shape"):
        gpubin.review(made[0], made[1][1:])
    with pytest.raises(ValueError, match="must hold only"):
        gpubin.review(made[0], made[0])
