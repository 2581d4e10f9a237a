"""What each attempt of the default strategy earns: drop it, and list the problems that are then lost."""

import argparse
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import algencan
from algencan.method import strategy


def outcome(path: Path, seconds: float, dropped: str | None = None) -> algencan.Result:
    every = strategy.attempts_for
    with patch.object(strategy, "attempts_for", lambda run: [each for each in every(run) if each.name != dropped]):
        return algencan.solve(algencan.read_nl(path), time_limit=seconds)


def worth(result: algencan.Result) -> int:
    """A solution, then a feasible point or a verdict, then nothing."""
    is_verdict = result.status in (algencan.Status.INFEASIBLE, algencan.Status.UNBOUNDED)
    return 3 if result.success else 2 if result.violation <= 1e-8 else int(is_verdict)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of .nl files")
    parser.add_argument("--limit", type=float, default=2, help="seconds for one solve")
    arguments = parser.parse_args()
    made, lost = defaultdict(int), defaultdict(list)
    for path in sorted(path for folder in arguments.folders for path in folder.glob("*.nl*")):
        whole = outcome(path, arguments.limit)
        names = {name.rpartition(": ")[2] for name in whole.attempts} - {"escape"}
        for name in names:
            made[name] += 1
            # A first attempt that succeeds alone is there for speed, which other benchmarks measure.
            is_tested = len(names) > 1 and worth(whole)
            if is_tested and worth(outcome(path, arguments.limit, name)) < worth(whole):
                lost[name].append(path.name.split(".nl")[0])
    print(f"{'attempt':32} {'made':>5} {'lost':>5}")
    for name, count in sorted(made.items(), key=lambda item: -item[1]):
        print(f"{name:32} {count:5} {len(lost[name]):5} ", *lost[name][:6])


if __name__ == "__main__":
    main()
