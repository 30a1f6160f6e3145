"""Results in Jupyter, and the example notebook."""

from pathlib import Path
from xml.etree import ElementTree

import nbformat
import numpy as np
from IPython.core.interactiveshell import InteractiveShell

import fsa

NOTEBOOK = Path(__file__).parents[1] / "examples" / "case-to-remedy.ipynb"


def test_the_notebook_goes_from_a_case_to_a_remedy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    namespace = {}
    shell, tables = InteractiveShell(user_ns=namespace), []
    try:
        for cell in notebook.cells:
            if cell.cell_type == "code":
                run = shell.run_cell(cell.source)
                run.raise_error()
                tables.append(shell.display_formatter.format(run.result)[0].get("text/html", ""))
    finally:
        shell.cleanup()
    assert (namespace["before"].verdict, namespace["plan"].verdict) == ("insecure", "secure")
    assert sum("<table>" in html for html in tables) >= 4
    assert (tmp_path / "remedy" / "report.pdf").is_file()


def test_every_result_is_a_short_table_in_which_names_stay_text():
    names = ["<b>$x$</b>", *(f"n&{at}" for at in range(29))]
    model = fsa.swing_model(300 * np.eye(30) - 10, [0.2, *np.linspace(4, 9, 29)], 5.0, names=names)
    ball = fsa.Ball(0.1)
    worst = fsa.worst_nadir(model, ball)
    named = [
        model,
        worst,
        fsa.worst_rocof(model, ball),
        fsa.worst_settled(model, fsa.Budget(np.eye(30)[0])),
        fsa.algorithm1(model, ball),
        fsa.worst_by_node(model, ball),
        fsa.sensitivities(model, ball),
        fsa.simulate(model, worst.disturbance, [0.01, 0.1]),
        fsa.assess(model),
        fsa.sweep(model, parameter="rho", values=[0.1, 0.2], confirm=0),
    ]
    others = [fsa.cross_check(model, ball, worst, draws=0), fsa.least_inertia("three-bus-weak", limit_hz=5)]
    for result in (*named, *others):
        page = ElementTree.fromstring(result._repr_html_())
        assert 1 <= len(page.findall("table/tbody/tr")) <= 10
        assert page.find(".//b") is None
        assert result in others or names[0] in "".join(page.itertext())
    assert f"{worst.nadir_hz:.4g} Hz" in worst._repr_html_()
