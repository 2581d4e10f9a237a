"""Times the factoriser beside MUMPS and CHOLMOD, and beside dgemm: python benchmarks/factorizer/compare.py"""

# ruff: noqa: E402
import os
import sys

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_THREAD_LIMIT="1")  # read when the libraries load
sys.modules.update(sksparse=None)  # or SciPy would load CHOLMOD, bound to the system's BLAS, before peers.c does

import argparse
import time
from collections.abc import Callable
from statistics import geometric_mean

import numpy as np
from matrices import MATRICES, Matrix, mesh
from peers import Peer
from scipy.linalg.blas import dgemm

from algencan.linalg.choice import analyse

TOLERANCE = 1e-10


def seconds(action: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    action()
    return clock() - start


def best_seconds(
    *actions: Callable[[], object], budget: float = 0.5, clock: Callable[[], float] = time.process_time
) -> np.ndarray:
    """The actions take turns, so that they share the machine's moods."""
    rounds: list[list[float]] = []
    while len(rounds) < 3 or np.sum(rounds) < budget:
        rounds.append([seconds(action, clock) for action in actions])
    return np.min(rounds, axis=0)


def compare(name: str, matrix: Matrix) -> float:
    """Prints a row of the table, and returns our factorisation's time over the peer's."""
    pattern, values, negative = matrix.pattern, matrix.lower.data, matrix.size - matrix.primal
    ours, peer = analyse(*pattern, primal=matrix.primal), Peer(matrix)
    analysis, peer_analysis = seconds(lambda: analyse(*pattern, primal=matrix.primal)), seconds(peer.analyse)
    first = seconds(lambda: ours.factorize_array(values, negative))
    target = np.random.default_rng(0).normal(size=matrix.size)
    # This solve comes first so that the timed pivots are as strict as accuracy demands.
    if not (ours.solve_array(target.copy(), TOLERANCE) and ours.negative == peer.factorize() == negative):
        raise RuntimeError(f"{name}: wrong inertia or an inaccurate solution")
    later, peer_later = best_seconds(lambda: ours.factorize_array(values, negative), peer.factorize)
    (solve,) = best_seconds(lambda: ours.solve_array(target.copy(), np.inf), budget=0.05)
    peer.free()
    times = "".join(f"{1e3 * value:10.2f}" for value in (analysis, first, later, solve, peer_analysis, peer_later))
    print(f"{name:24}{matrix.size:8}{times}{later / peer_later:8.2f} × {peer.name}", flush=True)
    return later / peer_later


def compare_with_dgemm(side: int = 40, order: int = 2000) -> None:
    matrix = mesh(side, 3)
    one, two = (analyse(*matrix.pattern, primal=matrix.size, threads=threads) for threads in (1, 2))
    square, product = np.ones((order, order), order="F"), np.ones((order, order), order="F")
    alone, together, multiply = best_seconds(
        lambda: one.factorize_array(matrix.lower.data, 0),
        lambda: two.factorize_array(matrix.lower.data, 0),
        lambda: dgemm(1.0, square, square, c=product, overwrite_c=True),
        budget=6,
        clock=time.perf_counter,
    )
    rate, peak = one.predicted_flops / alone / 1e9, 2 * order**3 / multiply / 1e9
    print(f"{side}³ mesh: {alone:.3f} s, {rate:.1f} Gflop/s, {rate / peak:.0%} of dgemm's {peak:.1f}")
    print(f"{side}³ mesh on two threads: {together:.3f} s, {alone / together:.2f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="part of a matrix's name, or 'dgemm'")
    only = parser.parse_args().only
    headings = ("analyse", "first", "factorise", "solve", "peer: an.", "factorise")
    print(f"{'times in ms':24}{'size':>8}" + "".join(f"{heading:>10}" for heading in headings))
    ratios: dict[str, list[float]] = {}
    for name, build in MATRICES.items():
        if only in name:
            matrix = build()
            ratios.setdefault("CHOLMOD" if matrix.definite else "MUMPS", []).append(compare(name, matrix))
    for peer, values in ratios.items():
        print(f"geometric mean: {geometric_mean(values):.2f} × {peer}")
    if only in "dgemm":
        compare_with_dgemm()


if __name__ == "__main__":
    main()
