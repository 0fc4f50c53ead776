"""The earths that `sfcrsmodel` knows, each with the survey that suits it."""

from dataclasses import dataclass

from sfcrs.synthetic.earth import Earth, Reflector, bump, plane


@dataclass(frozen=True)
class Survey:
    """The fields are the parameters of `crsmodel`."""

    nt: int = 501
    dt: float = 0.004
    frequency: float = 25.0
    x0: float = 0.0
    nx: int = 201
    dx: float = 12.5
    h0: float = 25.0
    nh: int = 24
    dh: float = 25.0
    noise: float = 0.0


def _demo() -> tuple[Earth, Survey]:
    events = (
        Reflector(plane(380, 2, 1250)),
        Reflector(bump(850, 170, 1100, 750), -0.9),
        Reflector(plane(1250, -11, 1250)),
        Reflector(bump(1700, -110, 1400, 1100), 0.9),
    )
    return Earth((1800,), events, gradient=0.5), Survey(noise=1.0)


MODELS = {"demo": _demo}
