"""A six-area study on disk, for the tests of whole commands."""

import sys
from pathlib import Path

COUNTS = """id,lung_observed,lung_expected,oral_observed,oral_expected
A,12,10.5,3,4.1
B,30,21.0,9,6.2
C,7,11.2,2,3.9
D,19,18.4,8,7.7
E,25,30.1,5,9.0
F,14,12.3,6,3.3
"""
NEIGHBOURS = {"A": "BC", "B": "ACD", "C": "ABE", "D": "BEF", "E": "CDF", "F": "DE"}
# Six areas say little, so the paper's vague priors would mix slowly. The program is the same.
FIRM_PRIORS = [f"--prior=var_{name} ~ dgamma(3, 60)" for name in ("noise", "shared", "specific")]
CARBRIDGE = [sys.executable, "-m", "carbridge"]
CHECKOUT = Path(__file__).parents[2]


def write_study(folder, counts=COUNTS, neighbours=NEIGHBOURS):
    """Returns the arguments that name the two files."""
    folder.mkdir(parents=True, exist_ok=True)
    records = [f"{area} {len(around)}\n{' '.join(around)}\n" for area, around in neighbours.items()]
    (folder / "map.gal").write_text(f"0 {len(neighbours)} study id\n" + "".join(records))
    (folder / "counts.csv").write_text(counts)
    return [str(folder / "counts.csv"), "--map", str(folder / "map.gal")]
