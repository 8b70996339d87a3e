"""DRD, and the other measures that need no weights, against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from support.pages import pairs

import gpubin


def brute_force(result, truth):
    found, true = result == 0, truth == 0
    height, width = truth.shape
    places = list(itertools.product(range(height), range(width)))
    wrong = [place for place in places if found[place] != true[place]]
    steps = {(y, x): 1 / math.hypot(y, x) for y, x in itertools.product(range(-2, 3), repeat=2) if y or x}
    inside = set(places)
    distortion = sum(
        weight
        for y, x in wrong
        for (dy, dx), weight in steps.items()
        if (y + dy, x + dx) in inside and true[y + dy, x + dx] != found[y, x]
    )
    blocks = [true[y : y + 8, x : x + 8] for y in range(0, height - 7, 8) for x in range(0, width - 7, 8)]
    sides = ((0, 1), (1, 0), (0, -1), (-1, 0))
    ink = {place for place in places if true[place]}
    contour = np.array([(y, x) for y, x in ink if any((y + dy, x + dx) not in ink for dy, dx in sides)])
    distance = {place: np.hypot(*(contour - place).T).min() for place in places}
    return {
        "drd": distortion / sum(steps.values()) / max(1, sum(0 < block.sum() < 64 for block in blocks)),
        "mpm": sum(distance[place] for place in wrong) / 2 / (sum(distance.values()) or 1),
        "nrm": ((~found[true]).mean() + (found[~true].mean() if not true.all() else 0)) / 2,
        "accuracy": 100 * (found == true).mean(),
        "specificity": 100 * (~found[~true]).mean() if not true.all() else 100,
        "mcc": np.corrcoef(found.ravel(), true.ravel())[0, 1]
        if found.std() * true.std()
        else float(not wrong),
    }


@given(pair=pairs())
def test_against_brute_force(target, pair):
    expected = brute_force(*pair)
    scores = gpubin.evaluate(*map(target.give, pair), metrics=expected, backend=target.backend)
    assert {name: getattr(scores, name) for name in expected} == pytest.approx(expected, rel=1e-6, abs=1e-12)
