import pickle
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import hopl_search as hs
from hopl_search.reading.expression import Expression
from hopl_search.reports.family_panels import comparison_panels
from hopl_search.reports.plots import draw_panel, new_panels
from hopl_search.typesetting.formulas import tex_of
from hopl_search.typesetting.latex import latex_text

FORMULAS = {
    "0.01*j^-4": "0.01 j^{-4}",
    "j*2": r"j \cdot 2",
    "2*0.5**j": r"2 \cdot 0.5^{j}",
    "(j^2)^3": "(j^{2})^{3}",
    "j^2^3": "j^{2^{3}}",
    "(-j)^2 - (j-1) - -j": "(-j)^{2} - (j - 1) - (-j)",
    "-(j+1)*(j+2)": "-(j + 1) (j + 2)",
    "1/(2*j)": "1/(2 j)",
    "1/2*j": "(1/2) j",
    "(1/2)*j": "(1/2) j",
    "1/2.5e-3 + 1e-3^j": r"1/(2.5 \times 10^{-3}) + (10^{-3})^{j}",
    "(l!)^2*factorial(l+1)": r"(\ell!)^{2} (\ell + 1)!",
    "exp(-sqrt(j))/log(j+1)": r"\exp(-\sqrt{j})/\log(j + 1)",
    "ceil(j/2)*floor(nu)": r"\lceil j/2 \rceil \lfloor \nu \rfloor",
    "1+0^(2-nu)": r"1 + \delta_{\nu,2}",
}
HOSTILE = [
    "_first",
    r"$\oops$ \input{x} 50% #1 & a^b ~ {",
    'x--y "z" ?` <|> ending\\',
    "α ≤ é ą 中 😀 \x1b\n\N{NO-BREAK SPACE}",
    "/a/very/long/path/" + "w" * 150 + ".txt",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_keeps_its_meaning(text):
    assert tex_of(Expression(text, ["j", "l", "nu"]).tree) == FORMULAS[text]


def test_our_formulas_are_mathematics_and_a_label_that_looks_like_one_is_not(cli):
    table = cli.ok("compare --latex --sizes 16:64 -s 2 --label gamma_j=j^-4 b2-a3-j4")
    for text in (r"$\alpha = 3$", r"$\gamma_{j} = j^{-4}$", r"$n = \lceil 3 m/2 \rceil$"):
        assert text in table
    assert r"gamma\_j=j\textasciicircum{}-4" in table
    assert table.count(r"\_") == table.count("gamma\\_j") > 0
    study = cli.ok("convergence --integrand f1 -s 2 --points 8 --bounds --own-label a --latex")
    assert (r"$\theta = 0.1$" in study, r"\_" in study) == (True, False)


def test_a_label_is_plain_text_that_survives_a_pickle():
    (family,) = pickle.loads(pickle.dumps(hs.compare("b5-a2-j4", dimension=2, sizes=":125")))
    assert family.label == "base 5, alpha 2, s = 2, gamma_j = j^-4"
    assert latex_text(family.label) == r"$b = 5$, $\alpha = 2$, $s = 2$, $\gamma_{j} = j^{-4}$"


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_plot_shows_every_label_as_it_is(rule):
    pytest.importorskip("matplotlib")
    (panel,) = comparison_panels(hs.compare(*[rule] * len(HOSTILE), labels=HOSTILE))
    figure, (axes,) = new_panels(1, text_lines=12)
    draw_panel(axes, panel)
    figure.draw_without_rendering()
    entries = [text.get_text() for text in axes.get_legend().get_texts()]
    assert entries[0] == "_first ($n = m$)"
    assert entries[1].startswith(r"\$\oops\$")
    assert entries[len(HOSTILE) :] == ["existence bound", "average bound"]
    assert axes.get_position().width > 0.7
    assert axes.get_title() == r"$\alpha = 2$, $s = 5$, $\gamma_{j} = j^{-4}$"


def test_plots_can_set_every_formula():
    mathtext = pytest.importorskip("matplotlib.mathtext")
    parser = mathtext.MathTextParser("path")
    trees = [Expression(text, ["j", "l", "nu"]).tree for text in FORMULAS]
    assert parser.parse(" ".join(f"${tex_of(tree)}$" for tree in trees)).width > 0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_the_latex_compiles_and_fits_the_page(rule, size):
    hs.compare(*[rule] * len(HOSTILE), labels=HOSTILE, figures="B,t-max:2", output="a.tex")
    hs.export("b2-a4-j4", "b.tex")
    hs.export("b2-a2-j2", "c.tex", dimension=6)
    hs.export("b2-a2-j2", "d.tex", m=20)
    hs.export("b2-a3-spod-j3-interlaced", "e.tex")
    body = "".join(rf"\input{{{name}}}\clearpage " for name in "abcde")
    Path("all.tex").write_text(
        rf"\documentclass[{size}]{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    finished = subprocess.run(command, capture_output=True, check=False)
    log = finished.stdout.decode(errors="replace")
    assert (finished.returncode, re.findall("Overfull.*|.*too large.*", log)) == (0, [])
