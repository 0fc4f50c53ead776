"""The paper's flowcharts and sketches, drawn for the suite's programs."""

import numpy as np

from common import run, sheet

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"


def chart(target: str, *boxes: tuple[str, bool]) -> None:
    """Boxes in a row, with arrows between. Those that are marked are yellow."""
    figure = sheet(11, 1.5)
    axes = figure.add_subplot(xlim=(-0.5, len(boxes) - 0.5), ylim=(-1, 1))
    for k, (words, marked) in enumerate(boxes):
        box = {"boxstyle": "round,pad=0.6", "fc": "lemonchiffon" if marked else "white"}
        axes.text(k, 0, words, ha="center", va="center", bbox=box)
    for k in range(1, len(boxes)):
        axes.annotate("", (k - 0.36, 0), (k - 0.64, 0), arrowprops={"arrowstyle": "-|>"})
    axes.set_axis_off()
    figure.savefig(target)


def workflow(target: str) -> None:
    """From records to depth."""
    chart(
        target,
        ("Preparation\nsfcrsprep", False),
        ("CRS stack\nsfcrs", True),
        ("Redatuming\nsfcrsredatum", True),
        ("Tomography\nsfcrstomo", True),
        ("Depth migration\nsfcrsdepth", False),
    )


def cascade(target: str) -> None:
    """The steps of the stack. The marked one sees the true elevations."""
    chart(
        target,
        ("Floating datum\nsfcrsdatum", False),
        ("Searches\non that datum\nsfcrsvnmo\nsfcrsdip", False),
        ("Smoothing\nsfcrssmooth", False),
        ("Optimisation\nand stack\nsfcrsoptim\nsfcrsstack", True),
        ("Flat level\nsfcrsredatum", False),
    )


def surface(target: str) -> None:
    """The parabola that stands for the ground, and the two emergence angles."""
    figure, x, dip = sheet(11, 4), np.linspace(-1, 1, 200), np.radians(15)
    left, right = figure.subplots(1, 2)
    parabola = np.tan(dip) * x - 0.2 * x**2
    for axes in left, right:
        axes.plot(x, parabola, "b", label=f"Parabola, with the dip {ALPHA} and the curvature K0")
        axes.plot(x, np.tan(dip) * x, "k:")
        axes.plot(0, 0, "ko")
        axes.annotate("X0", (-0.16, 0.03))
        axes.set(aspect="equal", ylim=(-0.75, 0.75))
        axes.set_axis_off()
    left.plot(x, parabola + 0.04 * np.sin(17 * x), color="saddlebrown", label="Ground")
    for place, name in (0.25, "Source"), (0.55, "Midpoint"), (0.85, "Receiver"):
        left.plot(place, height := np.interp(place, x, parabola), "rv")
        left.annotate(name, (place, height - 0.17), ha="center")
    left.legend(loc="upper left")
    lines = {"Normal": (-dip, "k:"), "Vertical": (0, "k--"), "Ray": (0.5, "r")}
    for name, (angle, style) in lines.items():
        tip = 0.62 * np.array([np.sin(angle), np.cos(angle)])
        right.plot(*np.outer(tip, [-1, 1]), style)
        right.annotate(name, 1.06 * tip, ha="right" if angle < 0 else "left")
    arcs = {ALPHA: (-dip, 0, 0.48), "β": (0, 0.5, 0.44), "β0": (-dip, 0.5, 0.24)}
    for name, (start, end, radius) in arcs.items():
        turn = np.linspace(start, end)
        right.plot(radius * np.sin(turn), radius * np.cos(turn), "k", lw=0.8)
        right.annotate(name, (radius * np.sin(turn[25]) - 0.02, radius + 0.02))
    figure.savefig(target)


run(workflow, cascade, surface)
