"""The names that `import sfcrs` gives."""

from sfcrs.errors import CrsError
from sfcrs.io.files import load, save
from sfcrs.io.segy import crsread
from sfcrs.io.writing import crswrite
from sfcrs.methods.attr import crsattr
from sfcrs.methods.blocks import limits
from sfcrs.methods.conflict import crsconflict
from sfcrs.methods.datum import crsdatum
from sfcrs.methods.diffr import crsdiffr
from sfcrs.methods.dip import crsdip
from sfcrs.methods.dipfilter import crsdipfilter
from sfcrs.methods.enhance import crsenhance
from sfcrs.methods.flow import crs
from sfcrs.methods.mig import crsmig
from sfcrs.methods.optim import crsoptim
from sfcrs.methods.prep import crsprep
from sfcrs.methods.pwd import pwdslope
from sfcrs.methods.redatum import crsredatum
from sfcrs.methods.slope import crsslope
from sfcrs.methods.smooth import crssmooth
from sfcrs.methods.spectrum import crsspectrum
from sfcrs.methods.stack import crsstack
from sfcrs.methods.vnmo import crsvnmo
from sfcrs.model.axis import Axis
from sfcrs.model.cube import Cube
from sfcrs.model.datum import Datum
from sfcrs.model.line import Line
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings
from sfcrs.model.spectrum import Spectrum
from sfcrs.plotting.plot import crsplot
from sfcrs.synthetic.shoot import crsmodel

__all__ = [
    "Axis",
    "CrsError",
    "Cube",
    "Datum",
    "Line",
    "Section",
    "Settings",
    "Spectrum",
    "crs",
    "crsattr",
    "crsconflict",
    "crsdatum",
    "crsdiffr",
    "crsdip",
    "crsdipfilter",
    "crsenhance",
    "crsmig",
    "crsmodel",
    "crsoptim",
    "crsplot",
    "crsprep",
    "crsread",
    "crsredatum",
    "crsslope",
    "crssmooth",
    "crsspectrum",
    "crsstack",
    "crsvnmo",
    "crswrite",
    "limits",
    "load",
    "pwdslope",
    "save",
]
