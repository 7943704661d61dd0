"""The notebooks as text, and their exercises. tests/browser/test_course.py runs them."""

import re
import subprocess
import sys
from pathlib import Path

import mne
import nbformat
import pytest

from eegnb import EegnbError, course
from eegnb.course import lab
from eegnb.course.exercises import _CHECKS
from eegnb.io.public import download_public_recording

NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in lab.shipped_notebooks()}


def test_there_are_nine_notebooks_without_outputs_each_linked_to_its_neighbours():
    names = list(NOTEBOOKS)
    assert [name[:2] for name in names] == [f"0{number}" for number in range(9)]
    for index, notebook in enumerate(NOTEBOOKS.values()):
        assert not any(
            cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells
        )
        text = "\n".join(cell.source for cell in notebook.cells)
        linked = set(re.findall(r"\((\w+)\.ipynb\)", text))
        assert (
            {*names[max(index - 1, 0) : index], *names[index + 1 : index + 2]}
            <= linked
            <= set(names)
        )
        for anchor in re.findall(r"\]\(#([\w-]+)\)", text):
            assert f"## {anchor.replace('-', ' ')}\n" in text


def test_every_folded_solution_passes_its_check():
    lines = []
    for notebook in list(NOTEBOOKS.values())[1:]:
        lines += re.findall(r"^(?:import|from) (?!eegnb\.apps).*", notebook.cells[1].source, re.M)
        lines.append("demo = course.practice()")
        for cell, after in zip(notebook.cells, notebook.cells[1:], strict=False):
            if "exercise" in cell.metadata.get("tags", ()):
                solution = re.search(r"```python\n(.*)```", after.source, re.S)[1]
                given, rest = re.split(r"^\w+ = None.*", cell.source, flags=re.M)
                lines += [given, solution, rest]
    Path("solved.py").write_text("\n".join(lines), "utf-8")
    printed = subprocess.check_output([sys.executable, "-X", "utf8", "solved.py"]).decode()
    assert "✗" not in printed and printed.count("✓") == len(_CHECKS), printed


@pytest.mark.parametrize("exercise", _CHECKS)
def test_a_wrong_answer_gets_a_hint_and_no_traceback(exercise, capsys):
    for answer in (7, "Fp1", [1, 2]):
        course.check(exercise, answer)
    assert capsys.readouterr().out.count("✗ Not yet.") == 3


def test_uncleaned_data_do_not_pass_the_cleaning_exercises(capsys):
    demo = course.practice()
    course.check("beat the blinks", demo.raw)
    course.check("zero the bands", demo.trace("Fp1"))
    windows = [demo.trace("Fp2")[start : start + 150] for start in demo.truth.stimuli]
    course.check("evoked response", sum(windows) / len(windows))
    assert capsys.readouterr().out.count("✗") == 3


def test_offline_the_public_recording_says_that_the_demo_serves(monkeypatch, tmp_path):
    def offline(*_, **__):
        raise ConnectionError("no network")

    monkeypatch.setattr(mne.datasets.eegbci, "load_data", offline)
    with pytest.raises(EegnbError, match="go on with the demo"):
        download_public_recording(tmp_path)
