"""The two-step method, against scikit-learn, SciPy and the paper's equations on pixels."""

from unittest import mock

import numpy as np
import pytest
from PIL import Image
from scipy import optimize, stats
from skimage.filters import threshold_otsu
from sklearn.mixture import GaussianMixture
from support.pages import DEPTHS, f_measure, noise, real_pages, strokes

import gpubin
from gpubin.algorithms.two_step import mixture
from gpubin.algorithms.two_step.upper_thresholds import VARIANTS, sampled_upper_threshold, upper_threshold
from gpubin.backends.batch import Batch
from gpubin.backends.cpu import CpuPrimitives
from gpubin.cli import main

OPS = CpuPrimitives()


def greys(values):
    return np.clip(np.round(values), 0, 255).astype(np.uint8)


def bimodal(ink, paper, share, seed=0):
    """Ink and paper are each (mean, deviation)."""
    rng, shape = np.random.default_rng(seed), (100, 200)
    return greys(np.where(rng.random(shape) < share, rng.normal(*ink, shape), rng.normal(*paper, shape)))


def histograms(*pages):
    return np.stack([np.bincount(page.ravel(), minlength=256) for page in pages])


def reference_mixture(page, **options):
    fit = GaussianMixture(2, reg_covar=1 / 12, random_state=0, **options).fit(page.reshape(-1, 1) * 1.0)
    order = np.argsort(fit.means_.ravel())
    return fit.weights_[order], fit.means_.ravel()[order], np.sqrt(fit.covariances_.ravel())[order]


def stretched(page, **parameters):
    """What the second step is given."""
    with mock.patch.object(CpuPrimitives, "threshold_global", side_effect=lambda pages, _: pages):
        return gpubin.binarize(page, "gmm", second="fixed", backend="cpu", **parameters)


def text_mask(shape=(120, 160)):
    return strokes(shape) < 115


@pytest.mark.parametrize(
    "page", [bimodal((60, 15), (200, 10), 0.1), bimodal((120, 30), (190, 12), 0.15), strokes((90, 120))]
)
def test_the_mixture_is_scikit_learns(page):
    got, want = mixture.fit_mixture(histograms(page), OPS), reference_mixture(page, tol=1e-9, max_iter=1000)
    for mine, theirs, tolerance in zip(got, want, (1e-3, 0.2, 0.2), strict=True):
        np.testing.assert_allclose(mine[0], theirs, atol=tolerance)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_slow_fit_ends_where_scikit_learn_is_after_as_many_steps(monkeypatch):
    monkeypatch.setattr(mixture, "TOLERANCE", 0)
    page = bimodal((160, 25), (190, 15), 0.3)
    classes = page[page <= threshold_otsu(page)], page[page > threshold_otsu(page)]
    want = reference_mixture(
        page,
        tol=0,
        max_iter=mixture.MOST_STEPS,
        weights_init=[part.size / page.size for part in classes],
        means_init=[[part.mean()] for part in classes],
        precisions_init=[[[1 / (part.var() + 1 / 12)]] for part in classes],
    )
    np.testing.assert_allclose(np.concatenate(mixture.fit_mixture(histograms(page), OPS)), want, rtol=1e-7)


def test_each_pages_fit_stops_on_its_own():
    quick, slow = bimodal((100, 25), (190, 12), 0.15), bimodal((160, 25), (190, 15), 0.3)
    alone, together = (mixture.fit_mixture(histograms(*pages), OPS) for pages in ([quick], [quick, slow]))
    np.testing.assert_array_equal(np.array(together)[:, :1], alone)


@pytest.mark.parametrize("shape", [0.8, 1, 2, 4])
def test_the_generalized_gaussian_recovers_its_parameters(shape):
    source = stats.gennorm(shape, loc=140, scale=12 / stats.gennorm(shape).std())
    fit = mixture.fit_generalized_gaussian(histograms(greys(source.rvs(100_000, random_state=0))), OPS)
    assert fit.location[0] == 140
    np.testing.assert_allclose([fit.deviation[0], fit.shape[0]], [12, shape], rtol=0.05)


def test_every_variant_is_its_formula():
    page = bimodal((90, 20), (190, 12), 0.15)
    weights, means, deviations = reference_mixture(page, tol=1e-9)
    [shape] = mixture.fit_generalized_gaussian(histograms(page), OPS).shape
    location = np.argmin([np.sum(np.abs(page - float(grey)) ** shape) for grey in range(256)])
    ggd = stats.gennorm(*stats.gennorm.fit(page.ravel() * 1.0, fbeta=shape, floc=location))
    want = {
        "gaussian": page.mean(),
        "gaussian-lowered": page.mean() - page.std(),
        "ggd": location,
        "ggd-lowered": location - ggd.std(),
        "mixture": weights @ means,
        "mixture-lowered": weights @ (means - deviations),
        "mixture-lighter": means[1],
        "mixture-intersection": optimize.brentq(
            lambda grey: np.diff(weights * stats.norm.pdf(grey, means, deviations))[0], *means
        ),
    }
    want["minimum"] = min(want.values())
    got = {name: upper_threshold(histograms(page), OPS, name)[0] for name in VARIANTS}
    assert got == pytest.approx(want, abs=0.25)


@pytest.mark.parametrize("dtype", DEPTHS)
def test_the_stretch_is_equation_2_at_full_depth(dtype):
    page, white = strokes((90, 120), dtype), np.iinfo(dtype).max
    threshold = np.mean(page // ((white + 1) // 256)) * (white // 255)
    want = np.minimum((page - page.min()) / (threshold - page.min()), 1) * white
    np.testing.assert_allclose(stretched(page, upper="gaussian"), want, atol=0.51 + white * 2e-5)


@pytest.mark.parametrize(
    ("second", "own"), [("sauvola", {"window": 31, "k": 0.4}), ("fixed", {"threshold": 250}), ("otsu", {})]
)
def test_the_second_step_runs_on_the_stretched_page_with_its_own_parameters(second, own):
    page = noise((60, 80))
    want = gpubin.binarize(stretched(page), second, **own)
    np.testing.assert_array_equal(gpubin.binarize(page, "gmm", second=second, **own), want)


def test_no_methods_parameter_is_hidden_by_the_first_steps():
    others = {name: method for name, method in gpubin.methods().items() if name != "gmm"}
    for name, method in others.items():
        assert not method.parameters.keys() & gpubin.methods()["gmm"].parameters.keys(), name


@pytest.mark.parametrize(
    ("parameters", "error", "words"),
    [
        ({"second": "savola"}, ValueError, "Did you mean 'sauvola'"),
        ({"second": "gmm"}, ValueError, "second cannot be 'gmm'"),
        ({"second": None}, TypeError, "second must be one of"),
        ({"k": 0.2}, TypeError, "second='bradley' has no parameter 'k'"),
        ({"windw": 31, "second": "wolf"}, TypeError, "Did you mean 'window'"),
        ({"secnd": "wolf"}, TypeError, "Did you mean 'second'"),
        ({"window": 30}, ValueError, "window must be odd"),
        ({"upper": "gausian"}, ValueError, "Did you mean 'gaussian'"),
        ({"sample": 2.5}, ValueError, "sample must be from"),
    ],
)
def test_bad_parameters_are_named(parameters, error, words):
    with pytest.raises(error, match=words):
        gpubin.binarize(noise((4, 4)), "gmm", **parameters)


def test_the_command_line_passes_on_the_second_steps_parameters(tmp_path):
    page = noise((60, 80))
    Image.fromarray(page).save(tmp_path / "page.png")
    command = ["binarize", str(tmp_path / "page.png"), "-o", str(tmp_path / "out"), "--method", "gmm"]
    assert main([*command, "--set", "k=0.6", "--set", "second=sauvola"]) == 0
    with Image.open(tmp_path / "out" / "page.tif") as result:
        np.testing.assert_array_equal(
            result.convert("L"), gpubin.binarize(page, "gmm", second="sauvola", k=0.6)
        )


@pytest.mark.parametrize("repeats", [1, 4, 5])
def test_sampling_gives_the_median_of_seeded_draws(repeats):
    page, rng = strokes((200, 300)), np.random.default_rng(7)
    want = np.median([page.ravel()[rng.integers(page.size, size=1500)].mean() for _ in range(repeats)])
    got = sampled_upper_threshold(Batch.of([noise((9, 9)), page]), OPS, "gaussian", 0.025, repeats, 7)
    assert got[1] == pytest.approx(want)


def test_sampling_moves_the_stretch_a_little():
    page = strokes((300, 400))
    whole, one, other = (
        stretched(page, sample=f, seed=seed) * 1.0 for f, seed in [(1, 0), (0.025, 0), (0.025, 1)]
    )
    assert 0 < np.abs(one - whole).max() <= 5
    assert np.any(one != other)


@pytest.mark.parametrize("parameters", [{"upper": "minimum"}, {"sample": 0.5, "repeats": 2}])
def test_backends_agree_among_degenerate_pages(target, parameters):
    pages = [noise((1, 1)), strokes((50, 60)), np.zeros((5, 5), np.uint8), greys(text_mask((30, 40)) * 9)]
    pages += [noise((1, 2), np.uint16), strokes((40, 50), np.uint16)]
    for got, page in zip(target.binarize_batch(pages, "gmm", **parameters), pages, strict=True):
        np.testing.assert_array_equal(got, gpubin.binarize(page, "gmm", backend="cpu", **parameters))


def test_sampling_and_every_fit_stay_on_the_device(emulator):
    page, downloads = emulator.upload(strokes((30, 40))), emulator.downloads
    with emulator.counting_host_reads():
        gpubin.binarize(page, "gmm", upper="minimum", sample=0.1, backend="cuda")
    assert emulator.downloads == downloads


@pytest.mark.parametrize("upper", VARIANTS)
class TestDegeneratePages:
    def test_two_levels_become_ink_and_paper(self, upper):
        for share in (0.001, 0.1, 0.5, 0.9):
            mask = np.random.default_rng(0).random((60, 80)) < share
            for ink, paper in [(0, 255), (0, 1), (200, 204), (10, 60)]:
                got = gpubin.binarize(greys(np.where(mask, ink, paper)), "gmm", upper=upper)
                np.testing.assert_array_equal(got == 0, mask)

    def test_a_constant_page_is_left_as_it_is(self, upper):
        for page in [np.full((3, 4), grey, dtype) for grey in (0, 100, 255) for dtype in DEPTHS]:
            np.testing.assert_array_equal(stretched(page, upper=upper), page)

    def test_blank_noisy_paper_stays_blank(self, upper):
        rng, shade = np.random.default_rng(0), np.linspace(-15, 15, 300)
        for paper, deviation in [(220.5, 0.3), (220, 2), (200, 5), (255, 3), (200 + shade, 2)]:
            page = greys(rng.normal(paper, deviation, (200, 300)))
            assert gpubin.binarize(page, "gmm", upper=upper).min() == 255

    def test_text_survives_a_component_collapsed_on_a_black_surround(self, upper):
        mask = text_mask()
        page = greys(np.where(mask, 120, 200) + np.random.default_rng(0).normal(0, 3, mask.shape))
        for border in (25, 50, 100):
            got = gpubin.binarize(np.pad(page, border), "gmm", upper=upper, window=31)
            inner = got[border:-border, border:-border][15:-15, 15:-15]
            assert f_measure(inner, ~mask[15:-15, 15:-15]) > 95


def test_it_finds_ink_too_faint_for_the_second_step_alone():
    mask = text_mask()
    page = greys(np.where(mask, 195, 215) + np.random.default_rng(0).normal(0, 1, mask.shape))
    assert f_measure(gpubin.binarize(page, "bradley"), ~mask) < 5
    assert f_measure(gpubin.binarize(page, "gmm"), ~mask) > 95


def test_it_raises_mean_psnr_on_real_pages(data):
    gains = []
    for scan, truth in (pair for name in ("dibco2009", "bickley") for pair in real_pages(data / name)):
        results = [gpubin.binarize(scan, second) for second in ("bradley", "otsu")]
        results += [gpubin.binarize(scan, "gmm", second=second) for second in ("bradley", "otsu")]
        psnr = [-10 * np.log10(np.mean(result != truth)) for result in results]
        gains.append(np.subtract(psnr[2:], psnr[:2]))
    assert np.all(np.mean(gains, axis=0) > 0.3)
