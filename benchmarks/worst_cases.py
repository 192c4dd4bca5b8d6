"""The worst cases of the papers' heuristics, and of LPT, whose true one is 11/9."""

import argparse
import json

import batchshop as bs


def longest_first(shop: bs.General) -> bs.Schedule:
    """Returns the schedule of LPT."""
    return bs.schedule_from_order(shop, sorted(shop.jobs, key=lambda job: -job.steps[0].time))


JOBS = [{"steps": [{"stage": "M", "time": time}]} for time in (12, 7, 31, 18, 5, 22, 9)]
CASES = {
    "lpt": (bs.General(stages=[{"id": "M", "machines": 3}], jobs=JOBS), longest_first),
    "bbsp": ("limited-wait", "bbsp"),
    "hde": ("limited-wait", "hde"),
    "gbds": ("families", "gbds"),
    "lnpt": ("parallel-batch", "lnpt"),
    "eda-de": ("parallel-batch", "eda-de"),
    "ga": ("serial-batch", "ga"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=CASES)
    parser.add_argument("--seeds", type=int, nargs="+", default=[10, 11, 12])
    given = parser.parse_args()
    for name in given.only or CASES:
        for seed in given.seeds:
            worst = bs.worst_case(*CASES[name], seed=seed)
            shop = json.dumps(worst.instance.model_dump(mode="json", exclude_defaults=True))
            print(name, seed, f"{worst.ratio:.4f}", worst.values, worst.tried, shop, flush=True)
