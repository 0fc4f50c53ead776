"""Small flows that call the kernels of the usual programs.

`setup.py` runs this module in the package that it builds, which then holds their compiled code.
A kernel that no flow calls, or calls with other kinds of arguments, is compiled at its first use.
"""

import sys

from sfcrs import api
from sfcrs.native.shipping import ship
from sfcrs.synthetic.areal import Areal


def stack_and_images() -> None:
    """The stack, and what is made of its attributes."""
    line = api.crsmodel(nx=61, nt=251, nh=12, noise=0.3).line
    cube = api.crs(line).cube
    api.crsenhance(cube, line)
    api.crsmig(cube, None)
    api.crsmig(cube, line)
    api.crstomo(cube)
    api.crsnmo(line, velocity=2000)


def depth() -> None:
    """Scattering in a grid of velocities, and migration before and after the stack."""
    model = api.crsmodel(model="faulted", nx=11, nt=151, nh=4)
    assert not isinstance(model, Areal)
    api.crsdepth(model.line, velocity=model.velocity)
    api.crsdepth(model.zo, velocity=model.velocity)


def land() -> None:
    """Statics and redatuming, on rough ground."""
    line = api.crsmodel(model="valley", nx=41, x0=4400, nt=201, nh=16).line
    api.crsredatum(api.crs(api.crsstatics(line, v0=2000).line, v0=2000).cube)


def recorded() -> None:
    """First arrivals, slow waves, and events that are too faint for one gather."""
    api.crs(api.crsmodel(model="granite", nx=41, nt=151, nh=41).line, v0=1900)
    raw = api.crsmodel(model="weathered", nx=81, nt=151, nh=61).line
    api.crsdenoise(api.crsrefract(raw).line)
    api.crs(api.crsmodel(nx=101, nt=251, noise=3).line, v0=1800)


def marine() -> None:
    """Multiples, deconvolution and gain."""
    line = api.crsmodel(model="marine", nx=21, nt=401).line
    api.crsdemultiple(line, v0=1500)
    streamer = api.crsmodel(model="canyon", nx=25, nh=16, h0=20, nt=201).line
    api.crsdemultiple(streamer, v0=1500, method="srme")
    api.crsprep(api.crsdecon(line), agc=0.5)


def slopes_and_spectra() -> None:
    """The other ways to the attributes."""
    line = api.crsmodel(nx=21, nt=151, nh=12).line
    api.crsslope(line, v0=1800)
    api.crsspectrum(line)


def finely_sampled() -> None:
    """The search at a longer interval than the line's."""
    api.crs(api.crsmodel(nx=21, nt=801, dt=0.001, nh=12, noise=0.3).line, v0=1800)


def survey() -> None:
    """The steps in 3-D."""
    model = api.crsmodel(model="survey", nx=12, ny=12, nt=151)
    assert isinstance(model, Areal)
    cube = api.crs3(model.survey, v0=2000).cube
    api.crsmig(cube, None)
    api.crsenhance(cube, model.survey)
    api.crsstatics(model.survey, v0=2000, niter=1)


FLOWS = stack_and_images, survey, depth, land, recorded, marine, slopes_and_spectra, finely_sampled

if __name__ == "__main__":
    sys.exit("\n".join(map(repr, ship(FLOWS))) or None)
