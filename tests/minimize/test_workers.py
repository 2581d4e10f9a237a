import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import rosen

import algencan

START = [0.5, 0.4, 0.3, 0.2]
BALL = {"type": "ineq", "fun": lambda x: 1 - x @ x}


def shifted(x, shift, log=None):
    if log is not None:
        (log / str(os.getpid())).touch()
    if x[0] > 0.9:
        raise algencan.EvaluationError
    return rosen(x - shift)


def assert_same_as_serial(workers, log=None):
    serial = algencan.minimize(shifted, START, (0.1,), constraints=BALL)
    result = algencan.minimize(shifted, START, (0.1, log), constraints=BALL, options={"workers": workers})
    assert result.success and result.nfev == serial.nfev
    assert_array_equal(result.x, serial.x)


def test_a_map_gets_the_points_of_a_gradient_together():
    batches = []
    assert_same_as_serial(lambda function, points: batches.append(len(points)) or map(function, points))
    assert batches.count(len(START)) > 5
    with ThreadPoolExecutor(2) as pool:
        assert_same_as_serial(pool.map)


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="other processes can't import a test")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_processes(tmp_path):
    others = set(multiprocessing.active_children())
    assert_same_as_serial(2, tmp_path)
    assert len(list(tmp_path.iterdir())) > 1 and set(multiprocessing.active_children()) <= others
    with ProcessPoolExecutor(2) as pool:  # which can't be sent the constraint's lambda
        assert_same_as_serial(pool.map)


def test_an_exception_comes_back_from_a_worker():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        algencan.minimize(lambda x: 1 / int(x[1] == 1), [1, 1], workers=pool.map)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "two"])
def test_bad_workers(workers):
    with pytest.raises(ValueError, match="workers must be"):
        algencan.minimize(np.sum, [1, 1], workers=workers)
