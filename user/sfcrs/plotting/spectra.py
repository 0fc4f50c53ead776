"""Mean amplitude spectra, to compare traces before and after a filter."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import spread
from sfcrs.model import Axis
from sfcrs.plotting.sheet import literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TRACES = 1000
DEPTH = 60  # dB that are shown


def mean_spectrum(traces: Array, time: Axis, times: tuple[float, float]) -> tuple[Array, Array]:
    """Frequencies, and dB below the peak, between two times. All live traces count alike."""
    inside = (times[0] <= time.values) & (time.values <= times[1])
    part = np.nan_to_num(traces[spread(len(traces), MOST_TRACES)][:, inside].astype(np.float64))
    edge = np.minimum(np.arange(part.shape[1]), np.arange(part.shape[1])[::-1]) + 1
    taper = np.sin(np.pi / 2 * np.minimum(edge / (0.05 * len(edge) + 1), 1)) ** 2
    power = np.abs(np.fft.rfft(part * taper, size := max(len(edge), 16))) ** 2
    mean = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0) + 1e-30
    return np.fft.rfftfreq(size, time.d), 10 * np.log10(mean / mean.max())


def draw_spectra(
    figure: "Figure",
    spectra: Sequence[tuple[Array, Array]],
    titles: Sequence[str],
    band: tuple[float | None, float | None],
) -> None:
    """One curve for each spectrum."""
    axes = figure.add_subplot()
    curves = [axes.plot(*one)[0] for one in spectra]
    names = [*titles, *(f"Input {k + 1}" for k in range(len(titles), len(spectra)))]
    for label, name in zip(
        axes.legend(curves, ["."] * len(curves)).get_texts(), names, strict=False
    ):
        label.set(**literal(name))
    axes.margins(x=0)
    axes.set(xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", ylim=(-DEPTH, 3), xlim=band)
    axes.grid(color="0.9")
