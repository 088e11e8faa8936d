"""The rule of federation.toml, as a program of its own that decides for the domain `hpc2`.

gridloom rms platforms/rms/federation.toml --peer 'hpc2=exec:python3 platforms/rms/local_first.py'
"""

import json
import sys
from typing import Any

Json = dict[str, Any]


def say(message: Json) -> None:
    print(json.dumps(message), flush=True)


def figures_of(user: str) -> Json:
    """Asks the simulation for a user's metrics."""
    say({"read": {"user": user}})
    figures: Json = json.loads(sys.stdin.readline())["figures"]
    return figures


def decide(situation: Json) -> Json:
    is_watched = situation["system"]["address"] == "hpc2/rms3"
    is_due = situation["event"] in ("queue", "end")
    if is_watched and is_due and figures_of("user1")["mean_wait"] > 0:
        switch = {"action": "set_strategy", "strategy": "local-first"}
        return {"rule": "local-first", "actions": [switch]}
    return {}


if __name__ == "__main__":
    for line in sys.stdin:
        say(decide(json.loads(line)))
