"""The lead in three frequency bands, at one working rate whatever its own.

Electrode motion spoils the low band and muscle the high one, so each counts by how clean it is just then.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from biosignal.dsp.peaks import Indices
from biosignal.recording import Floats

Singles = NDArray[np.float32]

WORKING_RATE_HZ = 120
BAND_EDGES_HZ = (5, 10, 20, 45)
MAINS_HZ, NOTCH_WIDTH_HZ = (50, 60), 2.5
MARGIN_S = 1.0
BLOCK = 4
"""Power is kept for blocks of this many samples."""
BLOCKS_PER_S = WORKING_RATE_HZ // BLOCK
QRS_BLOCKS = 3
NOISE_BLOCKS = 23
NOISE_PERCENTILE = 40
SILENCE = 1e-12
"""Power this far under that of the lead's largest swing is rounding error."""


@dataclass(frozen=True, eq=False)
class Bands:
    """Each array has a row for each band."""

    waves: Singles
    """With `margin` mirrored samples before the lead's first, and as many or more after its last."""
    margin: int
    rate_hz: float
    start_s: float
    power: Floats
    """Over the length of a QRS complex, around each block."""
    noise: Floats
    """The power between the beats, around each block."""

    def middle_of(self, blocks: Indices) -> Indices:
        return self.margin + BLOCK * blocks + BLOCK // 2

    def around(self, indices: Indices, reach: int) -> Singles:
        """The waves near each index, as (band, index, sample)."""
        return sliding_window_view(self.waves, 2 * reach + 1, axis=1)[:, indices - reach]


def split_bands(samples: Floats, rate_hz: float) -> Bands:
    """Filters and resamples in one Fourier transform."""
    padding = round(MARGIN_S * rate_hz)
    length = _fast_length(len(samples) + 2 * padding)
    spectrum = fft.rfft(_standardised(samples, padding, length), overwrite_x=True)

    new_length = _fast_length(round(length * WORKING_RATE_HZ / rate_hz))
    spectrum = spectrum[: new_length // 2 + 1] * (new_length / length)
    waves = fft.irfft(spectrum * _gains(len(spectrum), rate_hz / length), new_length)
    new_rate_hz = rate_hz * new_length / length

    margin, n_blocks = round(MARGIN_S * new_rate_hz), int(len(samples) / rate_hz * new_rate_hz / BLOCK)
    squares = waves[:, margin : margin + n_blocks * BLOCK] ** 2
    block_power = squares.reshape(len(waves), n_blocks, BLOCK) @ np.full(BLOCK, 1 / BLOCK, np.float32)
    power = np.maximum(ndimage.uniform_filter1d(block_power, QRS_BLOCKS, output=float), SILENCE)
    return Bands(waves, margin, new_rate_hz, -padding / rate_hz, power, _noise(power))


def _fast_length(length: int) -> int:
    """Long transforms are quickest with many factors of two."""
    twos = 2 ** max(0, length.bit_length() - 10)
    return twos * fft.next_fast_len(-(-length // twos), real=True)


def _standardised(samples: Floats, padding: int, length: int) -> Singles:
    """Within ±1, and mirrored at both ends. Single precision is enough once the offset is off."""
    centred = np.subtract(
        samples, samples.mean(), out=np.empty(len(samples), np.float32), casting="same_kind"
    )
    centred /= max(centred.max(), -centred.min()) or 1
    return np.pad(centred, (padding, length - len(samples) - padding), "reflect")


def _gains(n_bins: int, bin_hz: float) -> Singles:
    """Differences of low-passes, so that the bands add up to one undistorted wide band."""
    hz = np.arange(n_bins, dtype=np.float32) * np.float32(bin_hz)
    steepness = np.square(np.square(hz / np.array(BAND_EDGES_HZ, np.float32)[:, None]))
    steepness[-1] *= steepness[-1]
    gains = np.diff(1 / (1 + steepness), axis=0)
    for mains_hz in MAINS_HZ:
        gains *= 1 - 1 / (1 + np.square(np.square((hz - mains_hz) / NOTCH_WIDTH_HZ)))
    return gains


def _noise(power: Floats) -> Floats:
    # Neighbouring blocks overlap, so every other one tells as much in half the time.
    halved = [
        ndimage.percentile_filter(band, NOISE_PERCENTILE, NOISE_BLOCKS // 2, mode="mirror")
        for band in power[:, ::2]
    ]
    return np.repeat(halved, 2, axis=1)[:, : power.shape[1]]
