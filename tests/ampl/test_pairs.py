"""Complementarity as data: what a `Problem` accepts, and what a file says."""

import pickle

import numpy as np
import pytest
from nl_writer import FORMS, limits, nl

from algencan import Problem, read_nl

INF = np.inf
BOUNDS = {"lower": [0, None, -1, None], "upper": [None, 2, 1, None]}


def paired(complements, **arguments):
    return Problem(None, np.zeros(4), constraints=np.sin, complements=complements, **BOUNDS | arguments)


@pytest.mark.parametrize("form", [list, np.array, dict, iter])
def test_pairs_come_in_any_form_and_survive_copies(form):
    pairs = [(3, 0), (1, 1), (0, 2), (2, 3)]
    problem = paired(form(pairs))
    for copy in problem, problem.replace(upper=5), pickle.loads(pickle.dumps(problem)):
        assert copy.complements.dtype.kind == "i" and np.array_equal(copy.complements, pairs)
        assert (copy.constraint_lower == -INF).all() and (copy.constraint_upper == INF).all()


def test_no_pairs_are_none():
    assert paired([], constraint_lower=0).complements is None is paired(None, constraint_lower=0).complements


def test_limits_that_repeat_a_pair_are_dropped():
    problem = paired({0: 0, 1: 1, 3: 3}, constraint_lower=[0, None, 7, 0], constraint_upper=[None, 0, 8, 0])
    assert problem.constraint_lower.tolist() == [-INF, -INF, 7, -INF]
    assert problem.constraint_upper.tolist() == [INF, INF, 8, INF]
    with pytest.raises(ValueError, match=r"c\[0\] complements x\[0\]"):
        problem.replace(constraint_lower=1)


@pytest.mark.parametrize(
    ("pairs", "arguments", "message"),
    [
        ([(0, 0)], {}, "unless complements pairs every row"),
        ([(0, 0)], {"constraint_lower": 1}, r"c\[0\] complements x\[0\], whose bounds let it run from 0.0 to inf"),
        ([(0, 0)], {"constraint_upper": 0}, "its limits are -inf and 0.0"),
        ([(0, 1)], {"constraint_lower": 0}, "from -inf to 0.0"),
        ([(0, 2)], {"constraint_lower": 0}, "from -inf to inf"),
        ([(4, 0)], {"constraint_lower": 0}, "names constraint 4, but there are 4"),
        ([(0, -1)], {"constraint_lower": 0}, "names variable -1"),
        ([(0, 0), (0, 3)], {"constraint_lower": 0}, r"c\[0\] in two pairs"),
        ([(0, 0), (1, 0)], {"constraint_lower": 0}, r"x\[0\] in two pairs"),
        *((wrong, {}, "pairs of integers") for wrong in ((0, 1), [(0.5, 1)], [(0, 1), (2,)], 3, [(0, 1, 2)])),
    ],
)
def test_wrong_pairs_are_named(pairs, arguments, message):
    with pytest.raises(ValueError, match=message):
        paired(pairs, **arguments)


@pytest.mark.parametrize("form", FORMS)
def test_pairs_in_a_file(form, tmp_path):
    ranges = [(b"r",), (b"5", 3, 3), (b"1", 4.0), (b"5", 1, 1)]
    bounds = limits(b"b", [(2, 0), (3,), (0, -1, 1)])
    path = tmp_path / "pairs.nl"
    path.write_bytes(nl(3, [], ["v0", "v1", "v2"], r=ranges, b=bounds, form=form, header={3: " 3 0 2 2 0 0"}))
    problem = pickle.loads(pickle.dumps(read_nl(path)))
    assert problem.complements.tolist() == [[0, 2], [2, 0]]
    assert problem.constraint_lower.tolist() == [-INF] * 3 and problem.constraint_upper.tolist() == [INF, 4, INF]
