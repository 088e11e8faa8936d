"""An M/M/1 queue whose mean service time is 1. Usage: mm1.py LOAD SEED"""

import json
import random
import sys

CUSTOMERS = 20_000


def mean_wait(load: float, seed: int) -> float:
    """By Lindley's recursion: each waits for what is left of the previous one's stay."""
    stream = random.Random(seed)
    wait = total = 0.0
    for _ in range(CUSTOMERS):
        wait = max(0.0, wait + stream.expovariate(1.0) - stream.expovariate(load))
        total += wait
    return total / CUSTOMERS


if __name__ == "__main__":
    print(json.dumps({"wait": mean_wait(float(sys.argv[1]), int(sys.argv[2]))}))
