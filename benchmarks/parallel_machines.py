"""Prints a published set for identical parallel machines as cases of serial-batch, for `bench`.

Each line of the set has a `name`, its `machines`, its `times` and its `optimum`. A time becomes a
lot of one job, which needs no time at stage 2.
"""

import json
import re
import sys
from pathlib import Path

if __name__ == "__main__":
    for entry in map(json.loads, Path(sys.argv[1]).read_text().splitlines()):
        instance = {
            "problem": "serial-batch",
            "name": entry["name"],
            "machines": [entry["machines"], 1],
            "lots": [{"count": 1, "time1": time, "time2": 0} for time in entry["times"]],
        }
        source = re.sub(r"(_\d+$)|(-m(insize|u)\d.*)", "", entry["name"])
        print(json.dumps({"class": source, "optimum": entry["optimum"], "instance": instance}))
