"""The graphs, the near-offset section, the Marmousi grid, and the claims."""

import numpy as np

import sfcrs
from common import Array, cube, error, listed, peaks, report, run, sheet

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
    truth, figure = cube(true), sheet(12, 8)
    ix, t = round((5000 - truth.midpoints.o) / truth.midpoints.d), truth.time.values
    on, grid = peaks(truth)[ix], figure.subplots(2, 4, sharey=True, sharex="col")
    near = np.convolve(on, np.ones(5), "same") > 0
    for row, item, title in zip(grid, map(cube, found), ("No noise", "Noise"), strict=True):
        for axes, (name, label) in zip(row, LABELS.items(), strict=True):
            trace = np.where(near | (name == "coh"), values(item, name)[ix], np.nan)
            axes.plot(trace, t, "r" if name == "coh" else "r.", label="From slopes")
            axes.set(xlabel=label, title=title, ylim=(t[-1], 0.3))
            if name != "coh":
                axes.plot(values(truth, name)[ix, on], t[on], "b+", markersize=13, label="Exact")
                axes.ticklabel_format(axis="x", scilimits=(-2, 3))
        row[0].set_ylabel("Time (s)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(target)


def sections(target: str, true: str, path: str) -> None:
    """A, B, C and the coherence of the whole line, on the scales of the exact values."""
    truth, found = cube(true), cube(path)
    figure = sfcrs.crsplot(found, name=list(LABELS), mincoh=0.3, columns=2, min1=0.3)
    images = [axes.images[0] for axes in figure.axes if axes.images]
    for image, name in zip(images, "abc", strict=False):
        most = np.abs(exact := values(truth, name)[peaks(truth)]).max()
        image.set(clim=(exact.min(), most) if name == "c" else (-most, most))
    images[2].set_cmap(images[3].get_cmap())
    figure.savefig(target)


def third(target: str, true: str, *found: str) -> None:
    """A, B and C along the third reflector, at its exact time between the samples."""
    truth, figure = cube(true), sheet(9, 7)
    on = peaks(truth)
    ix, it = np.nonzero(on & (on.cumsum(axis=1) == 3))
    early, peak, late = (truth["stack"][0, ix, it + lag] for lag in (-1, 0, 1))
    shift = (late - early) / (2 * (2 * peak - early - late))
    styles = {"Exact": "k", "Slopes as in the paper": "tab:red", "Then optimised": "tab:blue"}
    for axes, name in zip(figure.subplots(3, sharex=True), "abc", strict=True):
        for item, (label, colour) in zip((truth, *map(cube, found)), styles.items(), strict=True):
            early, peak, late = (values(item, name)[ix, it + lag] for lag in (-1, 0, 1))
            along, exact = peak + shift * (late - early) / 2, item is truth
            x = truth.midpoints.values[ix]
            axes.plot(x, along, color=colour, label=label, lw=2 if exact else 1, zorder=2 + exact)
        axes.set_ylabel(LABELS[name])
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
    axes.set(xlabel="Midpoint (m)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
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


def claims(target: str, true: str, *results: str) -> None:
    """Slopes give the attributes, and stack nearly as well as a search does."""
    clean, noisy, optimised, guided = (
        [error(cube(path), cube(true), name, 50) for name in ("angle", "knip", "kn")]
        for path in results[:4]
    )
    words = "{:.2f}° in the angle, {:.1f} % in K_NIP, and {:.1f} % of K_NIP in K_N"
    routes = list(map(cube, results[4:]))
    coh = [one["coh"][0, :, 75:].mean() for one in routes]
    alike = np.corrcoef([one["stack"][0, :, 75:].ravel() for one in routes])[1, [0, 2]]
    report(
        target,
        (
            f"Without noise, the paper's route has median errors of {words.format(*clean)}",
            clean[0] < 0.1 and max(clean[1:]) < 1,
        ),
        (
            f"With white noise they are {words.format(*noisy)}",
            noisy[0] < 0.2 and max(noisy[1:]) < 4,
        ),
        (
            f"After `sfcrsoptim` they are {words.format(*optimised)}",
            optimised[0] < noisy[0] and optimised[1] < noisy[1],
        ),
        (
            f"With the same noise, the guided route has {words.format(*guided)}",
            guided[0] < 0.3 and max(guided[1:]) < 5,
        ),
        (
            "On the faulted line, the paper's route, the search and the guided route reach a mean "
            f"semblance of {listed(coh, 2)}",
            coh[0] < coh[1] and coh[0] < coh[2],
        ),
        (
            f"The two stacks from slopes correlate with that of the search by {listed(alike, 2)}",
            min(alike) > 0.8,
        ),
    )


run(mapping, traces, sections, third, marmousi, nearest, claims)
