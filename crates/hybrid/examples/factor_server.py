"""A real program that takes part in a simulation: it factors the numbers that it is sent."""

import json
import sys

FLOPS_FOR_A_TRIAL = 1e7


def factor(number: int) -> tuple[list[int], int]:
    """Returns the prime factors, and how many divisions were tried."""
    factors: list[int] = []
    divisor, trials = 2, 0
    while divisor * divisor <= number:
        trials += 1
        if number % divisor == 0:
            factors.append(divisor)
            number //= divisor
        else:
            divisor += 1
    return [*factors, number], trials


def main() -> None:
    for line in sys.stdin:
        event = json.loads(line)
        orders: dict[str, object] = {}
        if event["event"] == "message":
            factors, trials = factor(event["body"])
            orders["compute"] = trials * FLOPS_FOR_A_TRIAL
            orders["send"] = [{"to": event["from"], "body": factors}]
        print(json.dumps(orders), flush=True)


if __name__ == "__main__":
    main()
