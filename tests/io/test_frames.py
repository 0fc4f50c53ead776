"""What a file knows about itself lasts through every step, and is converted or refused."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs import Axis, CrsError, Frame, Section
from sfcrs.io import frames
from sfcrs.io.geometry.to_headers import blank_table, put_scaled, with_coordinates
from sfcrs.io.rsf.header import Header, lines
from sfcrs.io.tables.trace_header import COLUMN, all_scaled, seconds
from sfcrs.io.tapes.tape import Tape
from sfcrs.model.numbering import AreaNumbers
from sfcrs.model.profile import Profile

V, TIME, FOOT = 2000.0, Axis(201, 0.004, 0.0, "Time", "s"), 0.3048
SHOT, CHANNEL = np.divmod(np.arange(48 * 24), 24)
METRES = {"m": 1.0, "ft": FOOT, "km": 1000.0}


def on_map(s, azimuth, bend):
    """The (point, 2) coordinates of distances along an arc."""
    arc = s if not bend else (np.exp(1j * bend * s) - 1) / (1j * bend)
    places = 5e5 + 6e6j + arc * np.exp(1j * np.radians(90 - azimuth))
    return np.c_[places.real, places.imag]


def elevation_of_bed(points):
    """A plane that dips to the east and to the north."""
    return -330 - (points - [5e5, 6e6]) @ [0.06, 0.03]


def tape_of(azimuth=53.0, bend=0.0, unit="m", hills=0.0, cdp=(582, 1), late=0.0):
    """End-on shots over that plane, with records, channels and CDP numbers."""
    ends = np.c_[25.0 * SHOT, 25.0 * SHOT + 50 + 25 * CHANNEL]
    sources, receivers = (on_map(end, azimuth, bend) for end in ends.T)
    ground = (100 + hills * np.sin(ends / 170)) if hills else 0 * ends
    one, other = np.c_[sources, ground[:, 0]], np.c_[receivers, ground[:, 1]]
    normal = np.array([0.06, 0.03, 1]) / np.linalg.norm([0.06, 0.03, 1])
    mirrored = one - 2 * (one[:, 2] - elevation_of_bed(sources))[:, None] * normal[2] * normal
    times = np.linalg.norm(other - mirrored, axis=1) / V + late
    traces = exact.ricker(TIME.values - times[:, None]) + exact.noise((len(ends), TIME.n), 0.05)
    by = METRES[unit]
    table = with_coordinates(blank_table(len(ends)), sources / by, receivers / by)
    put_scaled(table, "scalel", {"selev": ground[:, 0] / by, "gelev": ground[:, 1] / by})
    table[:, COLUMN["fldr"]], table[:, COLUMN["tracf"]] = SHOT + 1, CHANNEL + 1
    table[:, COLUMN["cdp"]] = cdp[0] + cdp[1] * (2 * SHOT + CHANNEL)
    return Tape(traces.astype("f4"), TIME, np.rint(table).astype("i4"), unit)


def through_segy(item, name="through.sgy"):
    sfcrs.crswrite(item, name)
    return sfcrs.crsread(name)


def velocity_in(unit):
    by = METRES[unit]
    down, across = Axis(161, 4 / by, 0.0, "Depth", unit), Axis(130, 12.5 / by, 0.0, "X", unit)
    return Section(np.full((130, 161), V / by), down, across, "velocity", level=160 / by)


@pytest.mark.parametrize("seed", range(8))
def test_no_selection_unit_level_or_tape_moves_a_reflector(seed, sh):
    """The plane is imaged in depth, and found again by the words of the image's own tape."""
    random = np.random.default_rng(seed)
    azimuth, bend = random.uniform(20, 125), random.choice([0, 2e-4])
    unit, other = random.choice(["m", "ft"]), random.choice(list(METRES))
    step, by = random.choice([-1, 1]), METRES[unit]
    whole = tape_of(azimuth, bend, unit, hills=12.0, cdp=(2000, step))
    dropped = range(1, random.integers(2, 9))
    part = sfcrs.crsselect(whole, shots=dropped, exclude=True)
    line = (through_segy(part) if random.random() < 0.5 else part).line()
    assert line.x == pytest.approx(whole.line().x[24 * len(dropped) :], abs=0.01)

    level = random.choice([0.0, 90.0, 150.0]) / by
    if seed % 2:
        moved = through_segy(sfcrs.crsprep(line, level=level, v0=V / by)).line()
        stack = sfcrs.crs(moved, v0=V / by).stack
    else:
        above = random.choice([V, 2600]) if level > 120 / by else V
        stack = sfcrs.crs(line, v0=V / by, level=level, vreplace=above / by).stack
    sfcrs.save(stack, "stack.rsf")
    sfcrs.save(velocity_in(other), "v.rsf")
    way = random.choice(["cat", "sfcrswrite | sfcrsread"])
    sh(f"< stack.rsf {way} | sfcrsdepth velocity=v.rsf > image.rsf")

    image, tape = sfcrs.load("image.rsf"), through_segy(stack)
    cdp, points = tape.key("cdp"), by * all_scaled(tape.table, ("cdpx", "cdpy"), "scalco").T
    true, ahead = (on_map(25 + 12.5 * (cdp - 2000) * step + k, azimuth, bend) for k in (0, 1))
    assert np.abs(((points - true) * (ahead - true)).sum(axis=1)).max() < 2  # along the line
    inner = np.arange(2 * len(dropped) + 25, 85)  # the velocity's midpoints are the whole line's
    found = METRES[other] * (image.level - image.time.values[image.data[inner].argmax(axis=1)])
    assert np.abs(found - elevation_of_bed(on_map(25 + 12.5 * inner, azimuth, bend))).max() < 5


@pytest.mark.parametrize("seed", range(20))
def test_a_frame_comes_back_from_its_keys_and_from_its_statement(seed):
    random = np.random.default_rng(seed)

    def numbers(count):
        return tuple(np.round(random.uniform(1, 5000, count), 3).tolist())

    def profile():
        count = random.choice([1, 2, 9])
        return Profile(numbers(count), *(numbers(2) if count > 1 else ()))

    fields = {
        "course": numbers(random.choice([5, 9])),
        "extent": numbers(2),
        "cdps": profile(),
        "inlines": AreaNumbers(*numbers(11)),
        "level": random.choice([0.0, -12.5]),
        "surface": profile(),
        "vabove": profile(),
        "v0": profile(),
        "unit": "ft",
        "corrected": 0.0,
        "applied": ((numbers(2), numbers(2)), (numbers(2),)),
    } | dict.fromkeys(("by_cdp", "swath", "shifted", "migrated"), True)
    frame = Frame(**{name: one for name, one in fields.items() if random.random() < 0.6})
    assert Header(lines(frames.keys_of(frame) | {"sfcrsformat": 3}, Header())).frame() == frame
    assert frames.frame_in(frames.statement_of(frame), "the text") == frame


@pytest.fixture(scope="module")
def flat():
    """A crooked line in metres, and its flow."""
    tape = tape_of(bend=3e-4)
    return tape, sfcrs.crs(tape.line(), v0=V)


def test_data_from_other_shots_or_in_feet_are_converted(flat):
    tape, result = flat
    anew = replace(tape, traces=tape.traces[120:], table=tape.table[120:])  # with no origin
    for line in anew.line(), tape_of(bend=3e-4, unit="ft").line():
        again = sfcrs.crsstack(result.cube, line).section()
        assert exact.decibels(again.data[40:], result.stack.data[40:]) > 25
        gathers = sfcrs.crsenhance(result.cube, line)
        assert gathers.midpoints == line.midpoints
        assert exact.decibels(gathers.traces, line.traces) > 5


def test_data_of_another_line_or_of_a_part_are_refused(flat):
    tape, result = flat
    with pytest.raises(CrsError, match="data= belongs to another line"):
        sfcrs.crsstack(result.cube, tape_of(azimuth=70).line())
    with pytest.raises(CrsError, match="give the whole of the cube's own line"):
        sfcrs.crsstack(result.cube, sfcrs.crsselect(tape, shots="1-24").line())


def test_positions_from_cdp_numbers_keep_their_origin():
    tape = tape_of()
    tape.table[:, [COLUMN[key] for key in ("sx", "sy", "gx", "gy", "cdpx", "cdpy")]] = 0
    part = sfcrs.crsselect(tape, shots="1-3", exclude=True)
    assert np.array_equal(part.line().x, tape.line().x[72:])
    anew = replace(part, frame=Frame()).line()
    result = sfcrs.crs(tape.line(), v0=V)
    again = sfcrs.crsstack(result.cube, anew).section()
    assert exact.decibels(again.data[35:], result.stack.data[35:]) > 25


def test_a_table_of_statics_finds_its_stations_and_is_applied_once(sh):
    late = np.random.default_rng(1).normal(0, 0.004, (2, 72))
    tape = tape_of(bend=3e-4, late=late[0, SHOT] + late[1, SHOT + CHANNEL])
    sfcrs.crswrite(tape, "a.sgy")
    sh("sfcrsread tape=a.sgy | sfcrsstatics v0=2000 table=shifts.csv > all.rsf")
    kept = (SHOT >= 5) & (CHANNEL >= 10)
    sfcrs.crswrite(replace(tape, traces=tape.traces[kept], table=tape.table[kept]), "b.sgy")
    sh("sfcrsread tape=b.sgy | sfcrsstatics shifts=shifts.csv > part.rsf")
    right = sfcrs.load("all.rsf").statics
    assert right.std() > 0.003
    assert sfcrs.load("part.rsf").statics == pytest.approx(right[kept], abs=1e-5)
    sh("sed 3d shifts.csv > edited.csv")
    for way in "cat", "sfcrswrite | sfcrsread", "sfcrswrite su=y | sfcrsread":
        sh(f"< all.rsf {way} > again.rsf")
        sh.refuses("< again.rsf sfcrsstatics shifts=edited.csv", "has had the statics")


def test_picks_keep_their_operators_under_another_v0(sh, demo_result):
    sfcrs.save(demo_result.cube, "cube.rsf")
    tomo = "< cube.rsf sfcrstomo nz=100 dz=15 niter=2"
    sh(f"{tomo} v0=1500 table=slow.csv > /dev/null; {tomo} table=own.csv > /dev/null")
    sh(f"{tomo} picks=slow.csv table=converted.csv > /dev/null")
    own, found = (np.loadtxt(f"{n}.csv", delimiter=",", skiprows=1) for n in ("own", "converted"))
    assert found[:, :4] == pytest.approx(own[:, :4], rel=1e-3, abs=1e-5)


def test_guides_and_horizons_from_a_level():
    line = tape_of(hills=12.0).line()
    result, scan = sfcrs.crs(line, v0=V, level=250), sfcrs.crsvnmo(line, v0=V)
    with pytest.raises(CrsError, match="vguide= count from level=250"):
        sfcrs.crs(line, v0=V, vguide=sfcrs.crsattr(result.cube, name="vnmo"))
    sfcrs.crs(line, v0=V, vguide=sfcrs.crsattr(scan, name="vnmo"))
    x, inner = line.midpoints.values, slice(15, -15)
    horizon = np.c_[x, TIME.values[result.stack.data.argmax(axis=1)]][inner][::20]
    options = {"v0": V, "vmin": 1500, "vmax": 3000, "horizon": horizon, "vbelow": 1900}
    with pytest.raises(CrsError, match="give hlevel="):
        sfcrs.crs(line, **options)
    begins = (sfcrs.crsvnmo(line, hlevel=250, **options)["vmin"][0] > 1800).argmax(axis=1)
    assert np.abs(begins - scan["stack"][0].argmax(axis=1))[inner][::20].max() <= 2


def test_what_is_no_stack_or_is_migrated_is_refused(sh, flat):
    tape, result = flat
    sfcrs.crswrite(tape, "line.sgy")
    sfcrs.crswrite(sfcrs.crsmig(result.cube).image, "image.sgy")
    sfcrs.save(velocity_in("m"), "v.rsf")
    sh.refuses("sfcrsread tape=line.sgy | sfcrsdipfilter pmax=1e-4", "holds prestack traces")
    sh.refuses("sfcrsread tape=image.sgy | sfcrsdecon | sfcrsdepth velocity=v.rsf", "migrated")
    sh("sfcrsread tape=line.sgy | sfcrsdepth velocity=v.rsf gathers=g.rsf > /dev/null")
    assert sfcrs.load("g.rsf").frame.level == 160
    sh.refuses("< g.rsf sfcrs v0=2000", "in depth already")


@pytest.mark.parametrize(("unit", "v0"), [("ft", V), ("m", V / FOOT)])
def test_a_v0_in_the_other_unit_is_refused(unit, v0):
    line = tape_of(unit=unit).line()
    with pytest.raises(CrsError, match="is far from the stacking velocities"):
        sfcrs.crs(line, v0=v0)
    with pytest.raises(CrsError, match="is far from the stacking velocities"):
        sfcrs.crsdip(sfcrs.crsvnmo(line), v0=v0)
    assert sfcrs.crsvnmo(line, v0=500 / METRES[unit] / 1.3).v0  # soil


def test_an_unknown_sample_interval_is_never_guessed(sh):
    sfcrs.crswrite(tape_of(), "a.sgy")
    raw = np.fromfile("a.sgy", "u1")
    raw[3216:3218] = raw[3600:].reshape(len(SHOT), -1)[:, 116:118] = 0
    raw.tofile("a.sgy")
    sh("sfcrsread tape=a.sgy | sfcrsselect shots=1-40 > a.rsf; < a.rsf sfcrsinfo")
    sh("< a.rsf sfcrswrite | sfcrsread > b.rsf")
    for step in "sfcrs", "sfcrsprep fhi=60", "sfcrsdecon", "sfcrsselect tmax=0.5", "sfcrsvnmo":
        sh.refuses(f"< b.rsf {step}", "give sfcrsread dt=")
    sh("echo d1=0.004 >> b.rsf; < b.rsf sfcrsprep fhi=60 > c.rsf")


def test_a_line_keeps_its_header_words_in_python(sh):
    tape = tape_of(hills=12.0)
    tape.table[7, COLUMN["trid"]], tape.table[:, COLUMN["year"]] = 5, 1998
    sfcrs.save(tape.line(), "line.rsf")
    sfcrs.save(sfcrs.load("line.rsf"), "again.rsf")
    same = through_segy(sfcrs.load("again.rsf"))
    tape.table[:, COLUMN["ns"]], tape.table[:, COLUMN["dt"]] = TIME.n, 4000
    assert np.array_equal(same.table, tape.table)
    assert np.array_equal(same.traces, tape.traces)
    moved = through_segy(sfcrs.crsprep(tape.line(), level=130, v0=V))
    sh("< line.rsf sfcrsprep level=130 v0=2000 | sfcrswrite tape=command.sgy")
    assert np.array_equal(moved.table, sfcrs.crsread("command.sgy").table)
    heights = all_scaled(tape.table, ("selev", "gelev"), "scalel").sum(axis=0)
    assert seconds(moved.table, "tstat")[8:] == pytest.approx((260 - heights[8:]) / V, abs=1e-5)


def test_regular_gathers_keep_their_form_and_their_statics(sh, small):
    table = [[1, x, 0.002] for x in np.unique(small.line.x + small.line.h)]
    sfcrs.save(sfcrs.crsstatics(small.line, shifts=table).line, "line.rsf")
    line = sfcrs.load("line.rsf")
    assert line.offsets.n == 16
    assert line.statics == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("steps", "bins"), [((1, 1), {}), ((-2, 1), {}), ((1, -1), {"azimuth": 0})]
)
def test_a_volume_keeps_the_numbers_and_the_level_of_its_survey(sh, steps, bins):
    row, column, k = (one.ravel() for one in np.mgrid[:9, :11, :6])
    middles, turn = np.c_[5e5 + 25.0 * column, 6e6 + 25.0 * row], 2.4 * np.arange(len(k))
    half = (40 + 50 * k)[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    table = with_coordinates(blank_table(len(k)), middles - half, middles + half)
    put_scaled(table, "scalel", dict.fromkeys(("selev", "gelev"), np.full(len(k), 40.0)))
    inline, crossline = 1001 + steps[0] * row, 2001 + steps[1] * column
    for key, values in {
        "iline": inline,
        "xline": crossline,
        "cdp": 5000 * inline + crossline,
    }.items():
        table[:, COLUMN[key]] = values
    traces = exact.ricker(TIME.values - np.hypot(0.4, (80 + 100 * k) / V)[:, None])
    sfcrs.crswrite(Tape(traces + exact.noise(traces.shape, 0.1), TIME, table, "m"), "a.sgy")
    given = " ".join(f"{key}={value}" for key, value in bins.items())
    sh("sfcrsread tape=a.sgy > raw.rsf; < raw.rsf sfcrsprep level=0 v0=2000 > moved.rsf")
    sh(f"< moved.rsf sfcrs3 v0=2000 {given} cube=cube.rsf > volume.rsf")
    assert sfcrs.load("volume.rsf").level == 0
    tape = through_segy(sfcrs.load("volume.rsf"))
    east, north = np.rint(
        (all_scaled(tape.table, ("cdpx", "cdpy"), "scalco").T - [5e5, 6e6]) / 25
    ).T
    assert np.array_equal(tape.key("iline"), 1001 + steps[0] * north)
    assert np.array_equal(tape.key("xline"), 2001 + steps[1] * east)
    assert np.array_equal(tape.key("cdp"), 5000 * tape.key("iline") + tape.key("xline"))
    sh(f"< volume.rsf sfcrsplot inline={1001 + 3 * steps[0]} > a.png")
    sh.refuses("< volume.rsf sfcrsplot inline=3", "is not in the volume")
    sh.refuses("< cube.rsf sfcrsstack data=raw.rsf", "lie on level=40")


def test_a_warning_about_a_line_is_given_once_in_its_flow(sh):
    tape = tape_of()
    tape.table[:, COLUMN["offset"]] *= 10
    sfcrs.crswrite(tape, "a.sgy")
    first = sh("sfcrsread tape=a.sgy > a.rsf; < a.rsf sfcrs v0=2000 cube=cube.rsf > stack.rsf")
    assert "offset word" in first.stderr
    assert not sh("< cube.rsf sfcrsstack data=a.rsf > again.rsf").stderr


def test_the_version_is_that_of_no_earlier_release():
    released = {path.name for path in (Path(__file__).parents[1] / "released").iterdir()}
    assert {"0.1.0", "0.2.0"} <= released
    assert sfcrs.__version__ not in released


@pytest.mark.parametrize("hills", [0.0, 15.0, 40.0])
def test_a_v0_in_metres_is_refused_on_a_line_in_feet(hills):
    with pytest.raises(CrsError, match="per second"):
        sfcrs.crsvnmo(tape_of(unit="ft", hills=hills).line(), v0=V)


def test_data_on_other_ground_are_refused():
    flat, hilly = tape_of().line(), tape_of(hills=40.0).line()
    with pytest.raises(CrsError, match="has its ground at 0"):
        sfcrs.crsstack(sfcrs.crs(hilly, v0=V).cube, replace(flat, elevations=0 * hilly.elevations))


def test_a_level_below_the_ground_needs_the_rocks_own_velocity():
    line = tape_of(hills=12.0).line()
    right, wrong = (sfcrs.crs(line, v0=V, level=0, vreplace=v).stack for v in (V, 1.5 * V))
    image = sfcrs.crsdepth(right, velocity=velocity_in("m")).image
    with pytest.raises(CrsError, match="moved down to level=0 at 3000"):
        sfcrs.crsdepth(wrong, velocity=velocity_in("m"))
    across = velocity_in("km").midpoints  # a level is in the unit of the depths
    mixed = Section(velocity_in("km").data, image.time, across, "velocity", level=160.0)
    same = sfcrs.crsdepth(right, velocity=mixed).image
    assert same.level == pytest.approx(160) and exact.decibels(same.data, image.data) > 40


def test_a_well_in_feet_per_second_is_refused(demo_result):
    with pytest.raises(CrsError, match="well= has velocities near 6560"):
        sfcrs.crstomo(demo_result.cube, well=[[1000, 200, 6560], [1000, 300, 6560]])
