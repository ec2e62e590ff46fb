"""The summaries as LaTeX tables."""

import math

import pandas as pd
from markets import UNIFORM

import tollway
from tollway.analysis.latex import escaped, write_latex
from tollway.analysis.wording import estimate_in


def test_labels_are_escaped_and_numbers_are_mathematics(tmp_path):
    table = pd.DataFrame(
        {
            "firms.a&": [1, None],
            "mechanism": ["[50% & $x_1^2$]", "\\input{a}\n#~<"],
            "revenue": [-12345.6, 2e-20],
            "revenue_low": [-12445.6, math.nan],
            "revenue_high": [-12245.6, math.nan],
        }
    )
    write_latex(table, ["firms.a&"], ["two\nlines"], tmp_path / "a.tex")
    assert (tmp_path / "a.tex").read_text().splitlines()[1:] == [
        "% two lines",
        r"\begin{tabular}{llr}",
        r"\hline",
        r"a\& of the set of firms & mechanism & revenue \\",
        r"\hline",
        r"1 & {[}50\% \& \$x\_1\textasciicircum{}2\${]} & $-12{,}350 \pm 100$ \\",
        r"-- & \textbackslash{}input\{a\} \#\textasciitilde{}\textless{} & "
        r"$2.00 \times 10^{-20}$ \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_greek_letters_and_relations_are_mathematics():
    assert escaped("λ ≥ −1, Zürich") == r"$\lambda$ $\ge$ $-$1, Zürich"


def test_runs_and_sweeps_write_their_summaries_with_intervals(tmp_path):
    scenario = tollway.Scenario(network={"generator": "tree", "sites": 4}, firms={"prior": UNIFORM})
    run, swept = tollway.run(scenario), tollway.sweep(scenario, grid={"network.seed": [1, 2]})
    for file, table in [
        (run.folder / "summary.tex", run.summary),
        (swept.folder / "summary.tex", swept.summary),
        (swept.folder / "pooled.tex", swept.pooled()),
    ]:
        mean, half = estimate_in(table.iloc[0], "revenue").split(" ± ")
        assert rf"myerson & ${mean} \pm {half}$" in file.read_text()
