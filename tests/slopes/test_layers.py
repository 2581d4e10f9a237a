"""The differentiable solves, on a problem whose solution is the softmax of its parameters."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.special import softmax

from algencan import Problem, SensitivityError, sensitivity, solve

BATCH, WEIGHTS = np.random.default_rng(0).normal(size=(4, 3)), np.array([1.0, -2.0, 0.5])
SIMPLEX = {"lower": 0, "constraint_lower": 1, "constraint_upper": 1, "parameters": np.zeros(3)}
SHARES = softmax(BATCH, axis=1)
GRADIENTS = SHARES * (WEIGHTS - (SHARES @ WEIGHTS)[:, None])


def entropy_problem():
    return Problem(
        lambda x, p: x @ (np.log(x) - p), np.ones(3) / 3, constraints=np.ones((1, 3)), derivatives="trace", **SIMPLEX
    )


def corner_problem():
    """Its bound is weakly active at p = 0, and it is unbounded for p > 1."""
    return Problem(lambda x, p: (1 - p[0]) * x[0] ** 2 - p[0] * x[0], 1, lower=0, parameters=0, derivatives="trace")


@pytest.mark.parametrize("is_double", [False, True])
def test_jax(is_double):
    jax = pytest.importorskip("jax")
    from algencan.interfaces.jax import differentiable

    layer, close = differentiable(entropy_problem()), {"abs": 1e-7 if is_double else 1e-6}
    with jax.enable_x64(is_double):
        gradient = jax.grad(lambda p: (layer(p) @ WEIGHTS).sum())
        assert layer(BATCH).dtype == (np.float64 if is_double else np.float32)
        assert np.asarray(jax.jit(layer)(BATCH)) == pytest.approx(SHARES, **close)
        for function in gradient, jax.jit(gradient), jax.vmap(gradient), jax.jit(jax.vmap(gradient)):
            assert np.asarray(function(BATCH)) == pytest.approx(GRADIENTS, **close)
        whole = np.diag(SHARES[0]) - np.outer(SHARES[0], SHARES[0])
        assert np.asarray(jax.jacrev(layer)(BATCH[0])) == pytest.approx(whole, **close)
        assert np.asarray(layer([0, 0, 0])) == pytest.approx(np.ones(3) / 3)


def test_functions_written_with_jax_take_parameters():
    jax = pytest.importorskip("jax")
    from algencan.interfaces.jax import differentiable, make_problem

    problem = make_problem(
        lambda x, p: x @ (jax.numpy.log(x) - p), np.ones(3) / 3, constraints=lambda x, p: x.sum(), **SIMPLEX
    )
    other = problem.replace(parameters=BATCH[0])
    assert sensitivity(other, solve(other)).adjoint(WEIGHTS) == pytest.approx(GRADIENTS[0], abs=1e-6)
    layer = differentiable(problem)
    assert np.asarray(jax.jit(jax.grad(lambda p: layer(p) @ WEIGHTS))(BATCH[1])) == pytest.approx(
        GRADIENTS[1], abs=1e-6
    )


def test_jax_refusals():
    jax = pytest.importorskip("jax")
    from algencan.interfaces.jax import differentiable

    layer = differentiable(corner_problem())
    with pytest.raises(SensitivityError, match="weakly active"):
        jax.grad(lambda p: layer(p)[0])(np.zeros(1))
    with pytest.raises(Exception, match="Unbounded"):
        jax.jit(layer)(np.array([2.0])).block_until_ready()
    with pytest.raises(ValueError, match="length 1"):
        layer(np.zeros(2))
    with pytest.raises(ValueError, match="needs a problem with parameters"):
        differentiable(Problem(np.sum, [1.0]))


def test_torch():
    torch = pytest.importorskip("torch")
    from algencan.interfaces.torch import differentiable

    layer = differentiable(entropy_problem(), optimality_tolerance=1e-11)
    for dtype in torch.float32, torch.float64:
        p = torch.tensor(BATCH, dtype=dtype, requires_grad=True)
        (layer(p) @ torch.tensor(WEIGHTS, dtype=dtype)).sum().backward()
        assert p.grad.dtype == dtype and p.grad.numpy() == pytest.approx(GRADIENTS, abs=1e-6)
    assert torch.autograd.gradcheck(layer, p[0])
    with pytest.raises(SensitivityError, match="weakly active"):
        differentiable(corner_problem())(torch.zeros(1, requires_grad=True)).sum().backward()
    with pytest.raises(RuntimeError, match="Unbounded"):
        differentiable(corner_problem())([2])


def test_the_example_learns_its_costs():
    learned = runpy.run_path(str(Path(__file__).parents[2] / "examples/learned_parameter.py"))["learned"]
    assert learned.x == pytest.approx([0.4, 0.3, 0.1], abs=0.01)
