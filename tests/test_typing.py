"""A user's type checker sees the public interface."""

import re

from mypy import api

PROGRAM = """
import spatialel as sel

data = sel.example("columbus")
result: sel.SCPCResult = sel.scpc("y ~ x", data, max_corr=0.1, model="logit")
sel.scpcc("y ~ x", data)  # wrong
sel.scpc("y ~ x", data, maxcor=0.1)  # wrong
sel.scpc("y ~ x", data, model="tobit")  # wrong
sel.compare("y ~ x", data).advise()  # wrong
"""


def test_mypy_rejects_wrong_names_arguments_and_choices(tmp_path):
    (tmp_path / "mine.py").write_text(PROGRAM)
    report = api.run([str(tmp_path / "mine.py")])[0]
    wrong = [i for i, line in enumerate(PROGRAM.split("\n"), 1) if line.endswith("# wrong")]
    assert [int(line) for line in re.findall(r"mine.py:(\d+): error", report)] == wrong, report
