"""Chooses the factoriser for a pattern."""

from libc.math cimport INFINITY

import os

from algencan.linalg.multifrontal import Multifrontal
from algencan.linalg.ordering import adjacency_of, best_ordering

SOLVERS = ("auto", "dense", "multifrontal", "cholmod")

# Up to this size, or from this share of entries on, no ordering can save what it costs.
cdef int ONE_FRONT_SIZE = 24
cdef double ONE_FRONT_DENSITY = 0.8


def analyse(
    int size, column_start, row_index, *, primal=None, solver="auto", threads=1, memory_limit=INFINITY, watch=None,
):
    """Orders a lower triangle (by columns, rows ascending, diagonal present) and predicts its factor's cost.

    `primal=k` announces matrices [H, Jᵀ; J, -D] with H of order k; if k is `size`, only definite ones are wanted.
    The factor is allocated by the first factorisation, which raises MemoryError past `memory_limit` bytes.
    """
    if solver not in SOLVERS:
        raise ValueError(f"unknown linear solver {solver!r}: choose from {', '.join(SOLVERS)}")
    if solver == "dense":
        from algencan.linalg.dense import Dense

        return Dense(size, column_start, row_index, memory_limit, watch)
    if solver == "cholmod" and primal == size > 0:
        from algencan.linalg.cholmod import Cholmod

        ordering = best_ordering(adjacency_of(size, column_start, row_index), watch)
        return Cholmod(size, column_start, row_index, ordering, memory_limit, watch)
    one_front = size <= ONE_FRONT_SIZE or len(row_index) >= ONE_FRONT_DENSITY * size * (size + 1.0) / 2
    chosen = None if one_front else best_ordering(adjacency_of(size, column_start, row_index), watch)
    if threads is None:
        threads = 1 if size <= ONE_FRONT_SIZE else available_threads()
    blocks = -1 if primal is None else primal
    return Multifrontal(size, column_start, row_index, chosen, blocks, threads, memory_limit, watch)


def available_threads():
    """The cores that this process may use, capped by OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cap = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return max(1, min(cores, int(cap))) if cap.isdecimal() else cores
