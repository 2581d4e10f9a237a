"""External functions, from a library that is built here, against the same models written with plain operators."""

import ctypes.util
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from nl_writer import FORMS, POINT, limits, nl, pairs
from numpy.testing import assert_allclose

import algencan
from algencan.expressions.graph import Graph, Op

HEADERS = Path("/usr/include/ampl-netlib-solvers")
NAMES = ["mixed", "first_order", "root", "squares", "power", "services", "dice", "absent"]
pytestmark = pytest.mark.skipif(not (HEADERS.is_dir() and shutil.which("cc")), reason="needs libamplsolver-dev and cc")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "my functions.so"
    source = Path(__file__).with_name("external_library.c")
    subprocess.run(["cc", "-shared", "-fPIC", f"-I{HEADERS}", source, "-o", path, "-lm"], check=True)
    return str(path)


@pytest.fixture
def read(library, tmp_path, monkeypatch):
    monkeypatch.setenv("AMPLFUNC", f"\n{library}\n{library}\n")

    def read(n, *arguments, **keywords):
        (tmp_path / "model.nl").write_bytes(nl(n, *arguments, functions=NAMES, **keywords))
        return algencan.read_nl(tmp_path / "model.nl")

    return read


def everything(model, x=POINT):
    gradient, jacobian = model.derivatives_at(x)
    hessian = model.hessian_at(x, np.full(model.m, -1.3), 0.7)
    return np.hstack([*model.values_at(x), gradient, jacobian.toarray().ravel(), hessian.toarray().ravel()])


def mixed(a, b, c):
    return f"o54 3 o2 o77 {a} o41 {b} o2 {b} o44 {c} o2 {a} {c}"


SAME = {
    "f0,3 v0 v1 v2": mixed("v0", "v1", "v2"),
    "f0,3 v2 v2 o2 n2 v2": mixed("v2", "v2", "o2 n2 v2"),
    "f0,3 o2 v0 v1 n0.5 o0 v0 f2,1 v2": mixed("o2 v0 v1", "n0.5", "o0 v0 o39 v2"),
    "f3,5 v0 habc f3,2 hf v1 h v2": "o0 o77 v0 o2 n3 o5 v1 n4",
    "o1 f3,2 hab v0 f3,2 habcde v0": "o2 n-3 o77 v0",
    "f3,3 hf\\n#\\x20n v1 hlast": "o2 n5 o77 v1",
    "f4,2 v1 n3": "o5 v1 n3",
    "o2 v0 f5,0": "o2 v0 n42",
    "o35 o22 v0 n0 f2,1 o16 v0 v1": "v1",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("call", SAME)
def test_values_and_derivatives(read, call, form):
    found, expected = (read(3, [words], [f"o2 v1 o41 {words}"], form=form) for words in (call, SAME[call]))
    assert_allclose(everything(found._new_model()), everything(expected._new_model()), rtol=1e-13, atol=1e-14)


def test_second_derivatives_that_are_declined_are_differenced(read):
    found, expected = (read(3, [f"f{index},3 v0 n2 o2 v1 v2"])._new_model() for index in (1, 0))
    assert_allclose(everything(found), everything(expected), rtol=1e-6)


def test_an_error_shortens_the_step(read):
    result = algencan.solve(read(1, ["o1 v0 o2 n2 f2,1 v0"], x=pairs((b"x", None), {0: 100.0})))
    assert result.success and result.x[0] == pytest.approx(1)


def test_an_error_is_shown_in_the_librarys_words(read):
    problem = read(1, ["v0"], ["o44 f2,1 v0"], b=limits(b"b", [(4, -2)]))
    result = algencan.solve(problem)
    assert result.status == algencan.Status.EVALUATION_ERROR
    assert 'root(-2), which says "out of range at -2"' in " ".join(result.explain().split())
    locate = problem._functions.locate_failure
    assert locate([0]) == (0, 'the derivative of root(0), which says "out of range at 0"') and locate([1]) is None
    assert "the exponent varies" in read(2, ["f4,2 v0 v1"])._functions.locate_failure([1, 2])[1]
    assert read(1, ["f3,2 hx o43 v0"])._functions.locate_failure([-1]) == (None, "log(-1)")
    assert read(1, ["f3,2 hx v0"])._functions.locate_failure([1e200]) == (None, "squares('x', 1e+200)")


def test_threads_take_turns(read):
    tape = read(300, constraints=["f3,300 " + " ".join(f"v{j}" for j in range(300))])._functions

    def worst(value):
        model, x = tape.new_model(), np.full(300, value)
        return max(abs(model.values_at(x + k)[1][0] - 300 * (value + k) ** 2) for k in range(500))

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(worst, [1.0, 2.0, 3.0])) == [0, 0, 0]


def test_a_pickle_alone_loads_no_code(read, monkeypatch):
    problem = read(3, ["f0,3 v0 v1 v2"])
    saved = pickle.dumps(problem)
    assert_allclose(everything(pickle.loads(saved)._new_model()), everything(problem._new_model()))
    monkeypatch.delenv("AMPLFUNC")
    with pytest.raises(ValueError, match="mixed: set AMPLFUNC"):
        algencan.solve(pickle.loads(saved))


def test_a_graph_can_call_them_too(read):
    tape = read(3, ["f0,3 v0 v1 v2"])._functions
    graph = Graph(2, 1, tape.externals)
    wide = graph.compile(graph.apply(Op.CALL, 0, 1, graph.parameters[0])).widened()
    assert_allclose(everything(wide.new_model()), everything(tape.new_model()))
    with pytest.raises(ValueError, match="a call that the graph does not have"):
        (graph := Graph(1)).compile(graph.apply(Op.CALL, 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("f7,0", "model.nl: the model calls the external function absent, which is in none .*my functions.so"),
        ("f6,0", "dice gives random numbers"),
        ("f0,1 v0", "mixed takes 3 arguments, but the model gives it 1"),
        ("f3,0", "squares takes at least 1 arguments"),
        ("f2,1 hx", "root takes only numbers"),
    ],
)
def test_a_wrong_call_is_named(read, call, message):
    with pytest.raises(ValueError, match=message):
        read(1, [call])


def test_a_wrong_library_is_named_but_only_when_one_is_needed(read, monkeypatch):
    for path, cause in ("no-such.so", "can't be loaded"), (ctypes.util.find_library("m"), "has no funcadd_ASL"):
        monkeypatch.setenv("AMPLFUNC", path)
        assert read(1, ["v0"]).n == 1
        with pytest.raises(ValueError, match=f"{path}, which AMPLFUNC names, {cause}"):
            read(1, ["f2,1 v0"])


def test_a_library_has_the_last_word(read, tmp_path):
    read(1, ["f2,1 v0"])
    code = [sys.executable, "-P", "-c", "import algencan; algencan.read_nl('model.nl')"]
    assert subprocess.check_output(code, cwd=tmp_path, env=os.environ | {"SAY_FAREWELL": "1"}).endswith(b"farewell\n")


def test_through_pyomo(library, monkeypatch):
    pyo = pytest.importorskip("pyomo.environ")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.delenv("AMPLFUNC", raising=False)
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=9), pyo.Var(initialize=1)
    model.root, model.squares = (pyo.ExternalFunction(library=library, function=name) for name in ("root", "squares"))
    model.cost = pyo.Objective(expr=model.squares("ab", model.root(model.x), "a b c d.", model.y))
    model.row = pyo.Constraint(expr=model.root(model.x) + model.y == 5)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan").solve(model))
    assert_allclose([model.x.value, model.y.value], [16, 1], rtol=1e-7)
