"""Damaged files give a result or a one-line refusal, in little memory and time."""

import os
import random
import resource
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import pytest
from deliveries import seg2, segd, sps
from test_geom import STATIONS, records, written
from test_segy import SAMPLES, tape

import sfcrs
from sfcrs.io.tables.text_table import read_text_table

ROUNDS = int(os.environ.get("SFCRS_FUZZ_ROUNDS", 300))
MEMORY, SECONDS = 2**29, 0.1  # on top of what Python has taken, and for each round
PIECES = [b"\0", b"\xff\xff", b"\x7f\xff\xff\xff", b"\x80\0", b"\1", b" ", b"-", b"\n", b","]
PIECES += [b"1e308", b"nan", b"9" * 9, b'"', b"\t", b"#", b".", b"0"]
LOG = "record,station,depth,first,last\n" + "".join(
    f"{11 + k},{110 + k},2,{112 + k},{117 + k}\n" for k in range(4)
)


def damaged(raw, chance):
    raw = bytearray(raw)
    first = 3200 if raw.startswith(b" " * 3200) else 0
    for _ in range(chance.choice([1, 1, 2, 5, 20])):
        at = chance.randrange(min(first, len(raw)), len(raw) + 1)
        piece = chance.choice([*PIECES, chance.randbytes(chance.choice([1, 2, 4]))])
        end = chance.choices([at + len(piece), at, at + 30, len(raw)], [20, 2, 1, 1])[0]
        raw[at:end] = piece
    return raw


def read_line():
    sfcrs.crsread("damaged").line()


def cases():
    """For each parser: a sound file, and what reads it."""
    words = {"sx": 10, "gx": range(20, 80, 10), "offset": range(10, 70, 10), "gelev": 5}
    places = {"SOURCE_LOCATION": 0, "RECEIVER_LOCATION": list(range(1, 7)), "DELAY": 0.001}
    files = sps(0) | {"stations": "station,x,y,z\n" + STATIONS, "log": LOG}
    written(files)
    return {
        "segy": (Path(tape(**words)).read_bytes(), read_line),
        "su": (Path(tape("<", su=True, **words)).read_bytes(), read_line),
        "seg2": (seg2(SAMPLES, 3, DESCALING_FACTOR=2, **places), read_line),
        "segd2": (segd(SAMPLES[:, :8], code=8036) * 2, lambda: sfcrs.crsread("damaged")),
        "segd3": (segd(SAMPLES[:, :8], revision=3), lambda: sfcrs.crsread("damaged")),
        **{
            f"sps{revision}": (
                "\n".join(sps(revision).values()).encode(),
                lambda: sfcrs.crsgeom(records(), sps="damaged"),
            )
            for revision in (0, 2)
        },
        "stations": (
            files["stations"].encode(),
            lambda: sfcrs.crsgeom(records(), stations="damaged", records="log"),
        ),
        "records": (
            LOG.encode(),
            lambda: sfcrs.crsgeom(records(), stations="stations", records="damaged"),
        ),
        "table": (
            b"# picks\nx (km);t [ms];v\n1,5;200;1500\n2,5;400;1600\n",
            lambda: read_text_table("vguide", "damaged", ("midpoint", "time", "velocity")),
        ),
    }


def fuzz(name):
    raw, read = cases()[name]
    Path("damaged").write_bytes(raw)
    read()
    with suppress(FileNotFoundError):  # only Linux tells how much is taken
        taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + MEMORY,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (30 + int(SECONDS * ROUNDS),) * 2)
    warnings.simplefilter("error")
    for seed in range(ROUNDS):
        Path("damaged").write_bytes(damaged(raw, random.Random(seed)))
        try:
            read()
        except sfcrs.CrsError as fault:
            if "\n" in str(fault) or len(str(fault)) > 500:
                raise


@pytest.mark.parametrize(
    "name", ["segy", "su", "seg2", "segd2", "segd3", "sps0", "sps2", "stations", "records", "table"]
)
def test_damage_gives_a_result_or_a_refusal(sh, name):
    done = sh.attempt(f"PYTHONPATH={Path(__file__).parents[1]} {sys.executable} {__file__} {name}")
    assert done.returncode == 0, done.stderr[-1500:]


if __name__ == "__main__":
    fuzz(sys.argv[1])
