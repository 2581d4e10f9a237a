import dataclasses
import pickle

import numpy as np
import pytest
from known_problems import hs71

import algencan
from algencan import Options


def test_a_misspelt_option_names_the_nearest():
    with pytest.raises(TypeError, match="unknown option 'time_limt'; did you mean 'time_limit'"):
        algencan.solve(hs71(), time_limt=3)
    with pytest.raises(TypeError, match="unknown option 'stratgy'; did you mean 'strategy'"):
        Options(stratgy="paper")


@pytest.mark.parametrize(
    "change",
    [
        {"strategy": "fast"},
        {"time_limit": -1},
        {"optimality_tolerance": np.nan},
        {"max_iterations": 2.5},
        {"threads": 0},
        {"scale": "no"},
        {"penalty_growth": None},
    ],
)
def test_a_bad_value_names_its_option(change):
    with pytest.raises(ValueError, match=f"option {next(iter(change))} must be"):
        Options(**change)


def test_numpy_scalars_and_whole_floats_are_taken():
    options = Options(max_iterations=1e3, time_limit=np.float32(2), scale=np.False_)
    assert repr(options) == "Options(time_limit=2.0, max_iterations=1000, scale=False)"
    assert pickle.loads(pickle.dumps(options)) == options


def test_names_override_an_options_object():
    result = algencan.solve(hs71(), options=Options(strategy="paper", max_iterations=1), max_iterations=3)
    assert (result.strategy, result.inner_iterations) == ("paper", 3)
    with pytest.raises(dataclasses.FrozenInstanceError):
        Options().scale = False


def test_wrong_kinds_of_argument_are_named():
    with pytest.raises(TypeError, match="read_nl"):
        algencan.solve("model.nl")
    with pytest.raises(TypeError, match="options must be"):
        algencan.solve(hs71(), options=3)
    with pytest.raises(TypeError, match="callback must be"):
        algencan.solve(hs71(), callback=3)
