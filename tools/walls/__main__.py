"""Print the tables of docs/walls.md and the absorbers' echo; or draw the effective wall, or fit it anew.

python -m tools.walls [SECTION]...
"""

import logging

from tools.report import run_sections
from tools.walls import fit, measure, picture

SECTIONS = {
    "round-box": measure.round_box,
    "levels": measure.levels,
    "cross-over": measure.cross_over,
    "cost": measure.cost,
    "echo": measure.echoes,
    "picture": picture.draw,
    "fit": fit.write,
}

if __name__ == "__main__":
    logging.getLogger("pgpe").setLevel(logging.ERROR)  # the baselines are wrong on purpose
    run_sections("walls", __doc__, SECTIONS, rare=["picture", "fit"])
