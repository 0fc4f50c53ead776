"""The types that methods work on. They know no files, no command line and no compiled code."""

from sfcrs.model.axis import Axis
from sfcrs.model.bins import Bins
from sfcrs.model.cube import Cube
from sfcrs.model.datum import Datum
from sfcrs.model.frame import Frame
from sfcrs.model.line import Line
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings
from sfcrs.model.spectrum import Spectrum
from sfcrs.model.surface import Surface
from sfcrs.model.survey import Survey
from sfcrs.model.volume import Cube3, Volume

__all__ = [
    "Axis",
    "Bins",
    "Cube",
    "Cube3",
    "Datum",
    "Frame",
    "Line",
    "Section",
    "Settings",
    "Spectrum",
    "Surface",
    "Survey",
    "Volume",
]
