"""The lab's notebook in a real kernel, and what a notebook sees of the suite."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import sfcrs

LAB = Path(__file__).parents[2] / "book/tutorial"


@pytest.fixture(scope="module")
def model():
    return sfcrs.crsmodel(nx=21, nt=251, noise=0.3)


@pytest.fixture(scope="module")
def result(model):
    return sfcrs.crs(model.line, v0=1800)


@pytest.mark.slow
def test_the_notebook_shows_pictures_and_accepts_only_the_answer():
    import nbformat
    from nbclient import NotebookClient

    book = nbformat.read(LAB / "lab.ipynb", 4)
    exercise, check = (cell.source for cell in book.cells[-3::2])
    time, near = re.search(r"```python\n(.*)\n(.*)\n", (LAB / "answers.md").read_text()).groups()
    solved = re.sub(r"t = .*# CHANGE.*", time, re.sub(r"near = .*", near, exercise))
    plane = solved.replace("b * m**2", "0")
    book.cells += [nbformat.v4.new_code_cell(code) for code in (plane, check, solved, check)]
    NotebookClient(book, timeout=600).execute()
    outputs = [one for cell in book.cells for one in cell.get("outputs", ())]
    assert sum("image/png" in one.get("data", ()) for one in outputs) == 7
    verdicts = re.findall(r"correlation \S+: (.*)", "".join(one.get("text", "") for one in outputs))
    assert verdicts == ["not yet", "not yet", "right"]


def test_items_print_one_short_line(model, result):
    assert repr(result.stack) == "<Section of stack; midpoint 21 (0 to 250 m), time 251 (0 to 1 s)>"
    for item in model.line, result, sfcrs.crsvelocity(result.cube), sfcrs.crstomo(result.cube):
        assert len(repr(item)) < 500
        assert "\n" not in repr(item)


def test_items_are_arrays(model, result):
    assert np.asarray(result.stack) is result.stack.data
    assert np.array(result.stack) is not result.stack.data
    assert np.asarray(model.line, float).shape == (21 * 24, 251)
    assert np.array_equal(result.cube, result.stack.data)


def test_xarray_has_the_axes_and_no_masked_values(model, result):
    cube = result.cube.to_xarray()
    assert cube["angle"].sel(event=0, midpoint=25, time=0.4) == result.cube["angle"][0, 2, 100]
    assert cube.midpoint.units == "m"
    masked = sfcrs.crsattr(result.cube, name="vnmo", minsnr=10, null=-1)
    assert np.array_equal(masked.to_xarray().isnull(), masked.data == -1)
    assert model.velocity.to_xarray().dims == ("midpoint", "depth")
    assert np.array_equal(model.line.to_xarray().offset, 2 * model.line.h)
    survey = sfcrs.crsmodel(model="survey", nx=10, ny=8, nt=151)
    volume = sfcrs.crs3(survey.survey, v0=1800)
    assert volume.cube.to_xarray()["px"].dims == ("event", "y", "x", "time")
    assert volume.stack.to_xarray().shape == np.asarray(volume.cube).shape == (8, 10, 151)


def test_help_has_a_bare_signature_and_a_line_for_each_parameter():
    for function in (getattr(sfcrs, name) for name in sfcrs.__all__ if name.startswith("crs")):
        signature = inspect.signature(function)
        assert "Annotated" not in str(signature)
        keys = [one.name for one in signature.parameters.values() if one.kind == one.KEYWORD_ONLY]
        assert [key for key in keys if f"\n  {key}=" not in function.__doc__] == [], function
    assert re.findall(r"\n  (\w+)=", sfcrs.crs.__doc__)[:3] == ["v0", "vmin", "vmax"]


def test_the_qc_sheet_takes_only_a_whole_result(result):
    assert sum(bool(axes.images) for axes in sfcrs.crsqc(result).axes) == 12
    with pytest.raises(sfcrs.CrsError, match="result of crs"):
        sfcrs.crsqc(result.cube)
