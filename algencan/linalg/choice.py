"""Chooses the factoriser for a pattern."""

from math import inf

from algencan.linalg.dense import Dense


def analyse(size, column_start, row_index, *, primal=None, solver="auto", threads=1, memory_limit=inf, watch=None):
    return Dense(size, column_start, row_index, watch)
