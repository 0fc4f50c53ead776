"""The graphs, the near-offset section, the Marmousi grid, and the claims."""

import numpy as np

import sfcrs
from common import Array, cube, error, peaks, report, run, sheet

LABELS = {"a": "A (s/m)", "b": "B (s²/m²)", "c": "C (s²/m²)", "coh": "Coherence"}


def values(item: sfcrs.Cube, name: str) -> Array:
    """One quantity of the first event."""
    return sfcrs.crsattr(item, name=name).data


def mapping(target: str) -> None:
    """A slope at (x, h, t) leads to the CMP time, and the slope there to the zero-offset time."""

    def time(m: Array | float, h: Array | float) -> Array:
        return np.asarray(np.sqrt((1 + 2e-4 * m) ** 2 + 5e-7 * m**2 + 1e-6 * h**2))

    figure, m, h, side = (
        sheet(10, 4),
        np.linspace(-200, 500),
        np.linspace(0, 700),
        np.array([-90, 90]),
    )
    common, gather = figure.subplots(1, 2, sharey=True)
    common.plot(m, time(m, 500), "r", label="Common-offset time")
    common.plot(
        300 + side,
        time(300, 500) + side * (time(301, 500) - time(300, 500)),
        "g",
        lw=3,
        label="Slope q",
    )
    gather.plot(h, time(0, h), "b", label="CMP time")
    gather.plot(
        500 + side, time(0, 500) + side * (time(0, 501) - time(0, 500)), "g", lw=3, label="Slope p"
    )
    for axes, start, end, words in (
        (common, (300, float(time(300, 500))), (0, float(time(0, 500))), ("(x, t)", "t CMP")),
        (gather, (500, float(time(0, 500))), (0, 1.0), ("t CMP", "t0")),
    ):
        axes.annotate(
            "", end, start, arrowprops={"arrowstyle": "->", "connectionstyle": "arc3,rad=-0.3"}
        )
        for point, word in zip((start, end), words, strict=True):
            axes.plot(*point, "ko")
            axes.annotate(word, point, (6, 6), textcoords="offset points")
        axes.legend(loc="lower left")
    common.set(
        xlabel="Midpoint distance (m)", ylabel="Time (s)", ylim=(1.3, 0.95), title="Equation 11"
    )
    gather.set(xlabel="Half-offset (m)", title="Equation 12")
    figure.savefig(target)


def traces(target: str, true: str, *found: str) -> None:
    """A, B, C and the coherence at x = 5 km, with the exact values."""
    truth, figure = cube(true), sheet(12, 9)
    ix, t = round((5000 - truth.midpoints.o) / truth.midpoints.d), truth.time.values
    on, grid = peaks(truth)[ix], figure.subplots(2, 4, sharey=True, sharex="col")
    for row, item, title in zip(grid, map(cube, found), ("No noise", "Noise"), strict=True):
        for axes, (name, label) in zip(row, LABELS.items(), strict=True):
            trace, coherent = values(item, name)[ix], item["coh"][0, ix] > 0.3
            axes.plot(trace, t, "r", lw=0.5, alpha=0.3)
            axes.plot(np.where(coherent, trace, np.nan), t, "r", lw=2)
            axes.set(xlabel=label, title=title, ylim=(t[-1], 0.3))
            if name != "coh":
                exact = values(truth, name)[ix, on]
                axes.plot(exact, t[on], "b+", markersize=13)
                axes.set_xlim(exact.min() - 1.5 * np.ptp(exact), exact.max() + 1.5 * np.ptp(exact))
                axes.ticklabel_format(axis="x", scilimits=(-2, 3))
        row[0].set_ylabel("Time (s)")
    figure.savefig(target)


def third(target: str, true: str, found: str) -> None:
    """A, B and C along the third reflector."""
    truth, figure = cube(true), sheet(9, 7)
    on = peaks(truth)
    ix, it = np.nonzero(on & (on.cumsum(axis=1) == 3))
    for axes, name in zip(figure.subplots(3, sharex=True), "abc", strict=True):
        for item, style, label in (
            (truth, "b", "Exact"),
            (cube(found), "r", "From slopes, with noise"),
        ):
            axes.plot(truth.midpoints.values[ix], values(item, name)[ix, it], style, label=label)
        axes.set_ylabel(LABELS[name])
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
    axes.set(xlabel="Midpoint (m)", ylim=(2e-7, 2.5e-7))
    axes.legend()
    figure.savefig(target)


def marmousi(target: str, path: str) -> None:
    """The velocity grid as a section."""
    if path.endswith(".rsf"):
        sfcrs.save(sfcrs.load(path), target)
        return
    axes = sfcrs.Axis(122, 24.0, 0.0, "Depth", "m"), sfcrs.Axis(384, 24.0, 0.0, "Midpoint", "m")
    sfcrs.save(sfcrs.Section(np.loadtxt(path).reshape(384, 122), *axes), target)


def nearest(target: str, path: str) -> None:
    """The section of the nearest offset."""
    line = sfcrs.load(path)
    assert isinstance(line, sfcrs.Line)
    sfcrs.save(
        sfcrs.Section(line.traces[line.h == line.h.min()], line.time, line.midpoints), target
    )


def claims(target: str, true: str, clean: str, noisy: str, *routes: str) -> None:
    """Slopes give the attributes, also with noise, and stack nearly as well as a search does."""
    off = [
        [error(cube(path), cube(true), name, 50) for name in ("angle", "knip", "kn")]
        for path in (clean, noisy)
    ]
    words = "median errors {}: angle {:.2f} degrees, K_NIP {:.1f} %, K_N {:.1f} % of K_NIP"
    slopes, search = map(cube, routes)
    coh = [one["coh"][0, :, 75:].mean() for one in (slopes, search)]
    alike = np.corrcoef([one["stack"][0, :, 75:].ravel() for one in (slopes, search)])[0, 1]
    report(
        target,
        (words.format("without noise", *off[0]), off[0][0] < 0.1 and max(off[0][1:]) < 1),
        (words.format("with noise", *off[1]), off[1][0] < 0.3 and max(off[1][1:]) < 5),
        (
            "mean semblance from slopes and search: {:.2f}, {:.2f}".format(*coh),
            0.5 < coh[0] / coh[1] < 1,
        ),
        (f"correlation of their stacks: {alike:.2f}", alike > 0.8),
    )


run(mapping, traces, third, marmousi, nearest, claims)
