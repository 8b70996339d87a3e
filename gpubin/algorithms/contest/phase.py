"""Kovesi's phase-preserving denoising and phase congruency, from log-Gabor filters. NumPy arrays only.

They are found on the host with every backend. CuPy's FFT needs cuFFT, which gpubin's extras do not
install, and each library rounds an FFT in its own way.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpubin.backends.threads import in_threads, num_threads

_MARGIN = 32
_BAND_PIXELS = 1 << 15  # few enough for the arithmetic to work in the cache
_NOISE_SAMPLES = 1 << 18  # enough for a median
_TINY = 1e-4  # added to divisors
_FALL = -1 / (2 * math.log(0.55) ** 2)


class PhaseFeatures(NamedTuple):
    denoised: np.ndarray  # stretched over 0..255
    congruency: np.ndarray  # its maximum moment, stretched likewise
    dark_lines: np.ndarray  # where the mean phase angle is negative


def phase_features(page: np.ndarray) -> PhaseFeatures:
    spectrum = Spectrum(page)
    return PhaseFeatures(_stretched(denoised(spectrum)), *congruency(spectrum))


class Spectrum:
    """The Fourier transform of a page with mirrored margins."""

    def __init__(self, page: np.ndarray) -> None:
        from scipy import fft

        self.shape = page.shape
        margins = [(_MARGIN, fft.next_fast_len(side + 2 * _MARGIN) - side - _MARGIN) for side in page.shape]
        centred = np.pad(page, margins, "symmetric") - np.float32(page.mean())
        self._values = fft.fft2(centred, workers=num_threads())
        self._values[0, 0] = 0
        down, across = (fft.fftfreq(side).astype(np.float32) for side in centred.shape)
        self._angles = np.arctan2(down[:, None], across)
        self._log_frequencies = np.log(np.maximum(down[:, None] ** 2 + across**2, 1e-20)) / 2
        self._weights = np.empty_like(self._angles)

    def face(self, orientation: float, weight: Callable[[np.ndarray], np.ndarray]) -> None:
        """Sets the filters' weight, as a function of the angle from an orientation of 0 to π."""

        def fill(rows: slice) -> None:
            apart = np.abs(self._angles[rows] - orientation)
            self._weights[rows] = weight(np.minimum(apart, 2 * math.pi - apart))

        _in_bands(fill, self._values.shape)

    def response(self, wavelength: float) -> np.ndarray:
        """complex64, of the page's shape."""
        from scipy import fft

        filtered, (height, width) = np.empty_like(self._values), self.shape

        def fill(rows: slice) -> None:
            # Subnormal numbers are slow, so the filter's tail is kept above them.
            exponent = np.maximum(_FALL * (self._log_frequencies[rows] + math.log(wavelength)) ** 2, -30)
            np.multiply(self._values[rows], np.exp(exponent) * self._weights[rows], out=filtered[rows])

        _in_bands(fill, filtered.shape)
        whole = fft.ifft2(filtered, overwrite_x=True, workers=num_threads())
        return np.asarray(whole[_MARGIN : _MARGIN + height, _MARGIN : _MARGIN + width])


def denoised(spectrum: Spectrum) -> np.ndarray:
    """The sum of the responses, each shortened by the noise and left in its phase."""
    total, orientations, ratio = np.zeros(spectrum.shape, np.float32), 3, 2.5

    def add(response: np.ndarray, noise: float) -> None:
        def add_band(rows: slice) -> None:
            total[rows] += response[rows].real * np.maximum(1 - noise / (np.abs(response[rows]) + _TINY), 0)

        _in_bands(add_band, spectrum.shape)

    for turn in range(orientations):
        spectrum.face(
            turn * math.pi / orientations, lambda a: np.exp(-0.5 * (a * orientations / math.pi) ** 2)
        )
        for scale in range(5):
            response = spectrum.response(2 * ratio**scale)
            if scale == 0:
                noise = _noise_level(response, deviations=1)
            add(response, noise / ratio**scale)
    return total


def congruency(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """The maximum moment of phase congruency, stretched; and where the sum of the responses is negative."""
    orientations, scales = 6, [2.1**scale for scale in range(4)]
    # The larger eigenvalue of Σ P²·(cos θ, sin θ)ᵀ(cos θ, sin θ) is half of Σ P² + |Σ P²·exp(2iθ)|.
    trace, even = np.zeros(spectrum.shape, np.float32), np.zeros(spectrum.shape, np.float32)
    skew = np.zeros(spectrum.shape, np.complex64)

    def add(orientation: float) -> None:
        spectrum.face(orientation, lambda a: (1 + np.cos(np.minimum(a * orientations / 2, math.pi))) / 2)
        responses = [spectrum.response(3 * scale) for scale in scales]
        noise = _noise_level(responses[0], deviations=2) * sum(1 / scale for scale in scales)

        def add_band(rows: slice) -> None:
            z = np.stack([response[rows] for response in responses])
            total, amplitudes = z.sum(axis=0), np.abs(z)
            turned, amplitude = z * total.conj(), amplitudes.sum(axis=0)
            energy = (turned.real - np.abs(turned.imag)).sum(axis=0) / (np.abs(total) + _TINY)
            spread = (amplitude / (amplitudes.max(axis=0) + _TINY) - 1) / (len(scales) - 1)
            squares = (
                np.maximum(energy - noise, 0) / (amplitude * (1 + np.exp(5 - 10 * spread)) + _TINY)
            ) ** 2
            trace[rows] += squares
            skew[rows] += squares * np.complex64(np.exp(2j * orientation))
            even[rows] += total.real

        _in_bands(add_band, spectrum.shape)

    for turn in range(orientations):
        add(turn * math.pi / orientations)
    return _stretched(trace + np.abs(skew)), even < 0


def _noise_level(finest: np.ndarray, deviations: int) -> float:
    """This far over the mean of the Rayleigh distribution that has the finest response's median."""
    step = math.ceil(math.sqrt(finest.size / _NOISE_SAMPLES))
    mode = float(np.median(np.abs(finest[::step, ::step]))) / math.sqrt(math.log(4))
    return mode * (1.253 + 0.655 * deviations)


def _stretched(values: np.ndarray) -> np.ndarray:
    low = values.min()
    return np.asarray((values - low) * (255 / max(values.max() - low, _TINY)) + 0.5, np.uint8)


def _in_bands(work: Callable[[slice], None], shape: tuple[int, ...]) -> None:
    rows = max(_BAND_PIXELS // shape[1], 1)
    in_threads(work, [slice(top, top + rows) for top in range(0, shape[0], rows)])
