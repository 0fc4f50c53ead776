"""The names that `import sfcrs` gives."""

from sfcrs.cli.help_page import document
from sfcrs.common import CrsError
from sfcrs.engine.runner import limits
from sfcrs.io.rsf.items import load, save
from sfcrs.io.summary import crsinfo
from sfcrs.io.survey.geom import crsgeom
from sfcrs.io.tapes.reading import crsread
from sfcrs.io.tapes.selection import crsselect
from sfcrs.io.tapes.writing import crswrite
from sfcrs.methods.attr import crsattr
from sfcrs.methods.flow import crs
from sfcrs.methods.flow3 import crs3
from sfcrs.methods.image.depth.depth import crsdepth
from sfcrs.methods.image.diffr import crsdiffr
from sfcrs.methods.image.time.mig import crsmig
from sfcrs.methods.image.time.nmo import crsnmo
from sfcrs.methods.image.tomography.tomo import crstomo
from sfcrs.methods.image.velocity.velocity import crsvelocity
from sfcrs.methods.prepare.breaks.breaks import crsbreaks
from sfcrs.methods.prepare.datum import crsdatum
from sfcrs.methods.prepare.decon.decon import crsdecon
from sfcrs.methods.prepare.filters.prep import crsprep
from sfcrs.methods.prepare.multiples.demultiple import crsdemultiple
from sfcrs.methods.prepare.noise.denoise import crsdenoise
from sfcrs.methods.prepare.refraction.refract import crsrefract
from sfcrs.methods.prepare.statics.statics import crsstatics
from sfcrs.methods.search.angle.angle import crsdip
from sfcrs.methods.search.conflicts.conflict import crsconflict
from sfcrs.methods.search.dipfilter.dipfilter import crsdipfilter
from sfcrs.methods.search.follow.follow import crsfollow
from sfcrs.methods.search.optim import crsoptim
from sfcrs.methods.search.slopes.pwd import pwdslope
from sfcrs.methods.search.slopes.slope import crsslope
from sfcrs.methods.search.smoothing.smooth import crssmooth
from sfcrs.methods.search.spectrum import crsspectrum
from sfcrs.methods.search.velocity.velocity import crsvnmo
from sfcrs.methods.stack.enhance.enhance import crsenhance
from sfcrs.methods.stack.redatum.redatum import crsredatum
from sfcrs.methods.stack.stack import crsstack
from sfcrs.model import (
    Axis,
    Bins,
    Cube,
    Cube3,
    Datum,
    Frame,
    Line,
    Section,
    Settings,
    Spectrum,
    Survey,
    Volume,
)
from sfcrs.plotting.plot import crsplot
from sfcrs.plotting.qc import crsqc
from sfcrs.synthetic.shoot import crsmodel

__all__ = [
    "Axis",
    "Bins",
    "CrsError",
    "Cube",
    "Cube3",
    "Datum",
    "Frame",
    "Line",
    "Section",
    "Settings",
    "Spectrum",
    "Survey",
    "Volume",
    "crs",
    "crs3",
    "crsattr",
    "crsbreaks",
    "crsconflict",
    "crsdatum",
    "crsdecon",
    "crsdemultiple",
    "crsdenoise",
    "crsdepth",
    "crsdiffr",
    "crsdip",
    "crsdipfilter",
    "crsenhance",
    "crsfollow",
    "crsgeom",
    "crsinfo",
    "crsmig",
    "crsmodel",
    "crsnmo",
    "crsoptim",
    "crsplot",
    "crsprep",
    "crsqc",
    "crsread",
    "crsredatum",
    "crsrefract",
    "crsselect",
    "crsslope",
    "crssmooth",
    "crsspectrum",
    "crsstack",
    "crsstatics",
    "crstomo",
    "crsvelocity",
    "crsvnmo",
    "crswrite",
    "limits",
    "load",
    "pwdslope",
    "save",
]

for _name in __all__:
    if _name[0].islower():
        document(globals()[_name])
