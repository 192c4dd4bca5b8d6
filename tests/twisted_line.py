"""A line of two machines and two jobs, and the variants of `data/twists.py` for it.

The plain makespan is 8: A takes 2 and 4, and then B takes 4 and 2.
"""

import shutil

import batchshop as bs
from tests.cases import ROOT

LINE = bs.General(
    stages=[{"id": "Cut"}, {"id": "Weld"}],
    jobs=[
        {"id": name, "due": 7, "steps": [{"stage": "Cut", "time": a}, {"stage": "Weld", "time": b}]}
        for name, a, b in (("A", 2, 4), ("B", 4, 2))
    ],
)


def set_out(folder):
    """Puts line.json and twists.py in the folder."""
    bs.write(LINE, folder / "line.json")
    shutil.copy(ROOT / "tests" / "data" / "twists.py", folder)


def edit_twists(folder):
    with (folder / "twists.py").open("a") as file:
        file.write("# edited\n")
