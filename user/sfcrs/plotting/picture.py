"""A figure that a notebook shows without pyplot. Importing this imports matplotlib."""

import io
import warnings

from matplotlib.figure import Figure


class Picture(Figure):
    """A matplotlib figure."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def rendered(figure: Figure, format: str) -> bytes:
    """The bytes of a picture file."""
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a missing glyph shows as a box
        figure.savefig(stream, format=format)
    return stream.getvalue()
