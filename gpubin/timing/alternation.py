"""Times calls in turns, so that whatever else slows the machine slows them all alike."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence

_MOST_ROUNDS = 100


def alternate(
    calls: Mapping[str, Callable[[], object]], rounds: int = 3, seconds: float = 0.0
) -> dict[str, list[float]]:
    """The seconds that each call took in each round. Warming up is left to the caller.

    A round runs every call once. There are `rounds` of them, and more until `seconds` have passed.
    """
    runs: dict[str, list[float]] = {name: [] for name in calls}
    spent = 0.0
    for done in range(max(rounds, _MOST_ROUNDS)):
        if done >= rounds and spent >= seconds:
            break
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            runs[name].append(time.perf_counter() - start)
            spent += runs[name][-1]
    return runs


def median_ratio(runs: Sequence[float], others: Sequence[float]) -> float:
    """How many times as long the runs took as the others of the same rounds."""
    return statistics.median(run / other for run, other in zip(runs, others, strict=True))
