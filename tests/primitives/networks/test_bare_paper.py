"""The cpu backend runs the pixel network only near marks. That must change no pixel of a mark."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support.kinds import KINDS, drawn
from support.networks import in_one_piece, random_context, random_network
from support.pages import strokes

import gpubin
from gpubin.algorithms.learned.networks.architectures import MARK_FINDER
from gpubin.algorithms.learned.networks.layout import contexts_with_layout
from gpubin.algorithms.learned.networks.weights import networks_of, shipped_mark_finder
from gpubin.backends.batch import Batch, Layout
from gpubin.backends.choice import choose
from gpubin.backends.cpu import CpuPrimitives, network_tiles
from gpubin.backends.networks import survey
from gpubin.models.file import shipped_model
from gpubin.training import mark_finder

CPU = choose("cpu")


def everywhere(page, **parameters):
    """A model that is named is run on the whole page."""
    return gpubin.binarize(page, "page_unet", model=shipped_model("page_unet"), **parameters)


def context_of(page):
    return contexts_with_layout(Batch.of([page]), networks_of(shipped_model("page_unet"))[0], CPU)[0]


def paper(rng, grain, level=215, shape=(640, 800)):
    return level * np.linspace(0.93, 1, shape[1]) + rng.normal(0, grain, shape)


def as_scan(light):
    return np.clip(light + 0.5, 0, 255).astype(np.uint8)


@pytest.mark.parametrize(("shape", "share"), [((411, 345, 3), 0.01), ((200, 900), 0.03), ((330, 330), 0.4)])
def test_wanted_squares_get_torchs_labels_on_any_threads(monkeypatch, shape, share):
    network, context = random_network("pixel_unet"), random_context("pixel_unet", shape, CPU)
    logits = in_one_piece(network, context)[0, : shape[0], : shape[1]]
    squares = np.uint8(np.random.default_rng(0).random([side // 16 for side in context.shape]) < share)
    squares[-1, -1] = 1
    wanted = np.kron(squares, np.ones((16, 16), bool))[: shape[0], : shape[1]] > 0
    levels = tuple(np.quantile(logits, (0.3, 0.7)).tolist())
    monkeypatch.setattr(CpuPrimitives, "wanted_squares", lambda *_: squares)
    monkeypatch.setattr(network_tiles, "WIDEST_TILE", 400)
    monkeypatch.setattr(network_tiles, "_LEAST_WORK", 1)

    results = []
    for threads in (1, 2, 5):
        monkeypatch.setattr("gpubin.backends.threads._chosen", threads)
        results.append(CPU.network_labels(network, [context], Layout((shape[:2],)), [1], levels).page(0))
        np.testing.assert_array_equal(results[-1], results[0])
    is_clear = np.min([abs(logits - level) for level in levels], axis=0) > 1e-3 * logits.std()
    expected = np.where(wanted, sum(logits <= level for level in levels), 2)
    np.testing.assert_array_equal(results[0][is_clear], expected[is_clear])


@pytest.mark.parametrize("seed", range(20))
def test_tiles_cover_the_page_once(seed):
    rng = np.random.default_rng(seed)
    squares = np.uint8(rng.random(rng.integers(1, 300, 2)) < rng.choice([0, 0.001, 0.1, 1]))
    covered = np.zeros(squares.shape, int)
    for rows, columns in network_tiles.tiles_of(squares, int(rng.integers(0, 40))):
        assert rows.start < rows.stop
        covered[rows.start // 16 : rows.stop // 16, columns.start // 16 : columns.stop // 16] += 1
    assert (covered == 1).all()


def test_the_finder_learnt_from_the_shipped_weights():
    assert shipped_model("mark_finder").settings["teacher"] == mark_finder.teacher_digest()


@pytest.mark.parametrize("colours", [1, 3])
def test_the_finder_sees_each_cells_darkest_pixel(colours):
    page = np.dstack([strokes((70, 131), seed=c) for c in range(colours)]).squeeze()
    context, grey = context_of(page), np.asarray(Image.fromarray(page).convert("L"))
    darkest = np.pad(grey, ((0, 10), (0, 13)), "edge").reshape(20, 4, 36, 4).min((1, 3))
    depth = (context.cells[0] - darkest.astype(float)) / (context.cells[0] + context.paper / 8)
    [planes] = CPU.mark_planes(context)
    assert np.abs(planes[0, :20, :36] - np.clip(32 + 223 * depth / (abs(depth) + 0.12), 0, 255)).max() < 0.51
    assert not planes[:, 20:].any()
    assert not planes[:, :, 36:].any()


@pytest.mark.parametrize("grain", [0, 1, 3])
def test_blank_paper_is_passed_over(grain):
    page = as_scan(paper(np.random.default_rng(0), grain))
    assert CPU.wanted_squares(context_of(page), shipped_mark_finder()).mean() < 0.02


@pytest.mark.parametrize("grain", [0, 1.5, 4])
@pytest.mark.parametrize("ink", [(1, 1, 1), (1.6, 1, 0.2), (0.2, 1.4, 1.4)])
def test_marks_at_the_limit_of_sight_are_kept(made, grain, ink):
    """Lone words, points and hairlines, from too faint for the network to plain."""
    rng, density = np.random.default_rng(1), np.zeros((640, 800))
    for index, contrast in enumerate(np.geomspace(0.03, 0.3, 16)):
        place = density[index // 4 * 160 + 20 :, index % 4 * 200 + 20 :]
        place[:30, :60] = contrast * (made[1][300:330, 300:360] == 0)
        place[80:83, 10:13] = place[70:120, 130] = contrast
    light = paper(rng, grain)[..., None] * (1 - ndimage.gaussian_filter(density, 0.5)[..., None] * ink)
    expected = everywhere(as_scan(light))
    assert 0.2 < np.mean(expected[density > 0] == 0) < 0.9
    np.testing.assert_array_equal(gpubin.binarize(as_scan(light)), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_page_keeps_every_pixel(kind):
    scan = drawn(kind).scan()
    assert np.sum(gpubin.binarize(scan, "page_unet") != everywhere(scan)) <= 1  # which may be at a tie


@pytest.mark.parametrize(("reach", "light_left"), [(1, 0.65), (90, 0.1)])
def test_a_plain_mark_or_a_solid_shape_needs_no_finder(monkeypatch, reach, light_left):
    light = paper(np.random.default_rng(0), 2)
    light[300 - reach : 300 + reach, 400 - reach : 400 + reach] *= light_left
    monkeypatch.setattr("gpubin.backends.cpu.bare_paper._FOUND", 1e9)
    squares = CPU.wanted_squares(context_of(as_scan(light)), shipped_mark_finder())
    assert squares[300 // 16, 400 // 16]
    assert not squares[0, 0]


def test_a_higher_sensitivity_looks_everywhere(monkeypatch):
    finders, wanted_squares = [], CpuPrimitives.wanted_squares
    monkeypatch.setattr(
        CpuPrimitives, "wanted_squares", lambda *given: finders.append(given[2]) or wanted_squares(*given)
    )
    gpubin.binarize(as_scan(paper(np.random.default_rng(0), 2)), sensitivity=0.1)
    assert finders == [None]


def test_the_trainer_makes_a_finder_like_the_shipped_one(tmp_path, monkeypatch, made):
    for part, image in zip(("images", "truth"), made, strict=True):
        (tmp_path / "pages" / part).mkdir(parents=True)
        Image.fromarray(image).save(tmp_path / "pages" / part / "1.png")
    monkeypatch.setattr(mark_finder, "_PAGES", 2)
    monkeypatch.setattr(mark_finder, "_STEPS", 2)
    monkeypatch.setattr("sys.argv", ["", str(tmp_path / "pages"), "-o", str(tmp_path / "finder.gpubin")])
    mark_finder.main()
    model, shipped = gpubin.load_model(tmp_path / "finder.gpubin"), shipped_model("mark_finder")
    assert (model.settings, model.provenance["trained_on"]) == (shipped.settings, ["pages/1.png"])
    assert {name: each.shape for name, each in model.arrays.items()} == survey(MARK_FINDER).shapes
    assert all(np.isfinite(each).all() for each in model.arrays.values())
