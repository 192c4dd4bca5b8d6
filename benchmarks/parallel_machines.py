"""Prints a published set for identical parallel machines as cases of serial-batch, for `bench`.

Each line of the set has a `name`, its `machines`, its `times` and its `optimum`. A time becomes a
lot of one job, which needs no time at stage 2.
"""

import json
import re
import sys
from pathlib import Path


def case_of(entry: dict) -> dict:
    """Returns a line of the set as a line for `bench`."""
    instance = {
        "problem": "serial-batch",
        "name": entry["name"],
        "machines": [entry["machines"], 1],
        "lots": [{"count": 1, "time1": time, "time2": 0} for time in entry["times"]],
    }
    source = re.sub(r"(_\d+$)|(-m(insize|u)\d.*)", "", entry["name"])
    return {"class": source, "optimum": entry["optimum"], "instance": instance}


if __name__ == "__main__":
    for line in Path(sys.argv[1]).read_text().splitlines():
        print(json.dumps(case_of(json.loads(line))))
