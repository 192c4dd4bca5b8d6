"""Prints a published set for one oven as cases of parallel-batch, for `bench`.

Each line of the set has a `name`, its `capacity`, `times` and `sizes`, and a known `lower` and
`upper`. The jobs need no time at stage 2.
"""

import json
import sys
from pathlib import Path

if __name__ == "__main__":
    for entry in map(json.loads, Path(sys.argv[1]).read_text().splitlines()):
        pairs = zip(entry["times"], entry["sizes"], strict=True)
        instance = {
            "problem": "parallel-batch",
            "name": entry["name"],
            "capacity": entry["capacity"],
            "machines": [1, 1],
            "jobs": [{"time1": time, "time2": 0, "size": size} for time, size in pairs],
        }
        print(json.dumps({"lower": entry["lower"], "upper": entry["upper"], "instance": instance}))
