"""Judge our rules by LatNet Builder's own figures of merit, beside the rules that it finds.

For each figure and size, with γ_j = j^-2, LatNet Builder runs its fast CBC for a polynomial
lattice, and its random CBC over Sobol' nets and over all nets. A gain is their number over ours, so
above 1 is a win. The tables give its median and its worst over the sizes.

The t-values are those of the pairs of coordinates, as the figure t-sum:2. A true error is the
spread under digital shifts, for an integrand of the figure's class.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import print_markdown
from models import Floats, Model
from rivals import cache_path, spread, summarise

import hopl_search as hs
from hopl_search.nets.fields import default_modulus

SIZES = ((6, 10), (6, 14), (20, 12), (50, 10), (50, 14))
EFFORT, SAMPLES = 8, 500
METHODS = {
    "fast CBC": "-t lattice -c polynomial -e fast-CBC -m {modulus}",
    "Sobol' nets": f"-t net -c sobol -e random-CBC:{SAMPLES}",
    "all nets": f"-t net -c explicit -e random-CBC:{SAMPLES}",
}
TABLES = {
    "Rows, against their fast CBC": ("One pass", f"`effort={EFFORT}`"),
    f"Rows with `effort={EFFORT}`, against their best": ("Figure", "t-values", "True error"),
    "Our fast CBC, against theirs": ("Lattice",),
}


def kinked(x: Floats) -> Floats:
    """Its squared norm in the coordinates u is about Π j^-2, as the weights of P_α and R say."""
    return np.asarray(np.prod(1 + np.abs(x - 0.3) / np.arange(1, x.shape[1] + 1), axis=1))


def smooth(x: Floats) -> Floats:
    """Its derivatives in x_j are about j^-2."""
    return np.asarray(1 / (1 + x @ np.arange(1.0, x.shape[1] + 1) ** -2))


class Case(NamedTuple):
    figure: str
    flags: str
    integrand: Callable[[Floats], Floats]
    interlacing: int = 1
    first_weight: float = 1


CASES = (
    Case("P2", "-f CU:P2 -q 2", kinked),
    Case("P4", "-f CU:P4 -q 2", kinked),
    Case("R", "-f CU:R -q 2", kinked),
    Case("IA2", "-f CU:IA2 -q 1", smooth, interlacing=2),
    Case("IA3", "-f CU:IA3 -q 1", smooth, interlacing=3),
    # IA3 and IC2 have large constants, and with γ_1 = 1 their best nets partly collapse.
    Case("IA3", "-f CU:IA3 -q 1", smooth, interlacing=3, first_weight=0.01),
    Case("IB-latnet", "-f CU:IB -q 1", smooth, interlacing=2),
    Case("IC2-latnet", "-f CU:IC2 -q 1", smooth, interlacing=2),
    Case("IC2-latnet", "-f CU:IC2 -q 1", smooth, interlacing=2, first_weight=0.01),
)


def peers_rule(
    binary: str, method: str, case: Case, dimension: int, m: int
) -> tuple[hs.DigitalNet, float]:
    """LatNet Builder's net, and the merit that it reports."""
    weights = "product:0:" + ",".join(
        str(case.first_weight * j**-2) for j in range(1, dimension + 1)
    )
    line = METHODS[method].format(modulus=default_modulus(2, m))
    line += f" -s 2^{m} -d {dimension} -i {case.interlacing} {case.flags} -w {weights} -O net"
    if not (path := cache_path(line, ".txt")).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            subprocess.run([binary, *line.split(), "-o", folder], check=True, capture_output=True)
            Path(folder, "output.txt").replace(path)
    return hs.load_net(path), float(re.findall(r"Merit: (\S+)", path.read_text())[0])


def compared(binary: str, case: Case, dimension: int, m: int) -> tuple[str, dict[str, float]]:
    """Their best method, and our gains."""
    options: dict[str, Any] = {"weights": f"{case.first_weight}*j^-2"}
    options |= {"interlacing": case.interlacing} if case.interlacing > 1 else {}

    def figure(source: hs.Rule | hs.DigitalNet) -> float:
        return hs.evaluate(source, figures=case.figure, **options).figures[case.figure]

    def t_values(source: hs.Rule | hs.DigitalNet) -> float:
        return hs.evaluate(source, figures="t-sum:2", weights="j^-2").figures["t-sum:2"]

    nets, theirs = {}, {}
    for method in METHODS:
        nets[method], reported = peers_rule(binary, method, case, dimension, m)
        theirs[method] = figure(nets[method])
        if abs(theirs[method] / reported - 1) > 1e-3:
            sys.exit(f"{case.figure} is {reported} by LatNet Builder, and {theirs[method]} by us")
    best = min(theirs, key=theirs.__getitem__)
    search: dict[str, Any] = options | {"dimension": dimension, "m": m, "criterion": case.figure}
    lattice = hs.search(**search, modulus=default_modulus(2, m))
    one_pass, rows = (hs.search(**search, method="row-by-row", effort=e) for e in (1, EFFORT))
    model = Model(dimension, case.integrand, None)
    return best, {
        "Lattice": theirs["fast CBC"] / figure(lattice),
        "One pass": theirs["fast CBC"] / figure(one_pass),
        f"`effort={EFFORT}`": theirs["fast CBC"] / figure(rows),
        "Figure": theirs[best] / figure(rows),
        "t-values": t_values(nets[best]) / t_values(rows),
        "True error": spread(nets[best], model) / spread(rows, model),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="LatNet Builder's binary")
    parser.add_argument("--each", action="store_true", help="also print every size's gains")
    options = parser.parse_args()
    if not options.peer.is_file():
        parser.error(f"{options.peer} is no file")
    warnings.simplefilter("ignore", hs.HoplWarning)  # Some of these weights are heavy on purpose.
    summaries, mostly_best = {}, {}
    for case in CASES:
        found = {size: compared(str(options.peer.resolve()), case, *size) for size in SIZES}
        for size, (method, own) in found.items() if options.each else ():
            print(case.figure, size, method, *(f"{r:.3g}" for r in own.values()), flush=True)
        name = case.figure + f", γ_1 = {case.first_weight}" * (case.first_weight != 1)
        summaries[name] = {
            column: summarise({str(size): own[column] for size, (_, own) in found.items()})
            for column in found[SIZES[0]][1]
        }
        mostly_best[name] = Counter(method for method, _ in found.values()).most_common(1)[0][0]
    for title, columns in TABLES.items():
        header = [f"{column}: {which}" for column in columns for which in ("median", "worst")]
        rows = [
            [name, *(cell for column in columns for cell in own[column].median_and_worst)]
            for name, own in summaries.items()
        ]
        print(f"{title}:\n")
        print_markdown(["Criterion", *header], rows)
        print()
    print_markdown(["Criterion", "Their best, mostly"], mostly_best.items())


if __name__ == "__main__":
    main()
