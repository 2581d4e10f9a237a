"""What valid .nl files mean, however they were saved."""

import bz2
import gzip
import locale
import lzma
import math
import os
import threading

import numpy as np
import pytest
from nl_writer import FORMS, OPERATORS, POINT, encode, expression, limits, nl, sample, segments
from numpy.testing import assert_allclose, assert_array_equal

import algencan
from algencan.ampl.reader import read_nl_with_contents


@pytest.fixture
def read(tmp_path):
    def read(data, name="model.nl"):
        (tmp_path / name).write_bytes(data)
        return algencan.read_nl(tmp_path / name)

    return read


def differences(function, x, step=1e-5):
    return np.array([(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))]).T


def sample_functions(x):
    u = 2 * x[0] - x[2] + np.sin(x[1])
    return np.array([(u + u * x[0]) ** 2 + 3 * x[1] + 7, x[0] * x[1] + 1.5 * x[2], np.exp(u) + 2, x[0] - x[1]])


def check_sample(problem, sign=1):
    model, x, signs = problem._new_model(), np.array(POINT), np.array([sign, 1, 1, 1])
    assert_allclose(np.append(*model.values_at(x)), signs * sample_functions(x), rtol=1e-14)
    gradient, jacobian = model.derivatives_at(x)
    assert_allclose([sign * gradient, *jacobian.toarray()], differences(sample_functions, x), atol=1e-8)
    assert problem.x0.tolist() == [0.5, 0, -0.125]
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-3, -np.inf, -0.5], [np.inf, np.inf, 2.5])
    assert problem.constraint_lower.tolist() == [-1, -np.inf, 0.25]
    assert problem.constraint_upper.tolist() == [4, 9, 0.25]
    assert problem.multipliers0.tolist() == [0, -2 * sign, 0]
    assert problem.objective_scale == 0.5
    assert (problem.variable_scales.tolist(), problem.constraint_scales.tolist()) == ([1, 10, 1], [3, 1, 1])
    assert (problem.name, problem.maximize) == ("model", sign < 0)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("maximize", [False, True])
def test_every_segment(read, form, maximize):
    check_sample(read(sample(form, maximize=maximize)), -1 if maximize else 1)


@pytest.mark.parametrize("words", OPERATORS)
def test_every_operator(read, words):
    def function(x):
        return eval(OPERATORS[words], vars(math) | dict(zip("abc", x, strict=True)))

    x = np.array(POINT)
    for form in FORMS:
        model = read(nl(3, [words], form=form))._new_model()
        assert model.values_at(x)[0] == pytest.approx(function(x), rel=1e-14)
        assert_allclose(model.derivatives_at(x)[0], differences(function, x), rtol=1e-7, atol=1e-9)
        second = differences(lambda point, model=model: model.derivatives_at(point)[0], x)
        assert_allclose(model.hessian_at(x, []).toarray(), np.tril(second), rtol=1e-7, atol=1e-8)


def test_slopes_at_the_joins_of_pieces(read):
    def slope(words, x):
        return read(nl(1, [words]))._new_model().derivatives_at([x])[0][0]

    assert [slope("o64 3 n-1 n0 n4 n1 n0.5 v0", x) for x in (-1, 0, 0.5, 1, 2)] == [-1, 4, 4, 0.5, 0.5]
    assert slope("o80 v0 n1", 0) == 1
    assert abs(slope("o15 v0", 0)) == 1


def test_what_a_file_does_not_give_is_none(read):
    problem = read(nl(2))
    assert (problem.m, problem.x0.tolist(), problem.maximize) == (0, [0, 0], False)
    optional = "multipliers0 variable_names constraint_names objective_scale variable_scales constraint_scales"
    assert all(getattr(problem, name) is None for name in optional.split())
    assert problem._new_model().constant_objective
    assert problem._new_model().values_at([1, 2])[0] == 0


def test_segments_in_any_order(read):
    defined = [({}, "o44 v0"), ({2: 2.0}, "v1")]
    parts = segments(2, ["o2 v3 v2"], ["v3", "o77 v2"], defined, {1: {1: 3.0}}, {0: {0: 1.0}}, maximize=True)
    generator, e = np.random.default_rng(0), math.e
    for _ in range(20):
        model = read(encode(2, {name: parts[name] for name in generator.permutation(list(parts))}))._new_model()
        assert_allclose(np.append(*model.values_at([1, 2])), [-(2 * e + 2) * e - 1, 2 * e + 2, e * e + 6])


def test_short_and_long_headers(read):
    short = {1: "g", 2: " 3 3 2", 3: " 2 1", 5: " 3 3", 6: " 0 0", 7: " 0 0", 10: " 2 0 0"}
    check_sample(read(sample(header=short)))
    check_sample(read(sample(header={2: " 3 3 2 1 1 0 # all", 3: " 2 1 0 0 0 0", 10: " 0 1 0 1 0"})))


def test_options_are_kept_for_the_answer(tmp_path):
    path = tmp_path / "model.nl"
    path.write_bytes(sample())
    contents = read_nl_with_contents(path)[1]
    assert (contents.options, contents.tolerance, contents.binary, contents.objective_count) == (
        (1, 1, 0),
        None,
        False,
        2,
    )
    path.write_bytes(sample("big", header={1: "b4 2 3 0 20190702 0.25"}))
    contents = read_nl_with_contents(path)[1]
    assert (contents.options, contents.tolerance, contents.binary) == ((2, 3, 0, 20190702), 0.25, True)


SAVED_AS = {
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "bom": lambda data: b"\xef\xbb\xbf" + data,
    **{
        name: lambda data, name=name: data.decode().replace("\n", "\r\n").encode(name)
        for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "utf-16 big-endian with a mark": lambda data: ("\ufeff" + data.decode()).encode("utf-16-be"),
    "trailing blanks": lambda data: data.replace(b"\n", b" \t \n"),
    "leading blanks": lambda data: b" " + data.replace(b"\n", b"\n  "),
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b"\n\n"),
    "no last newline": lambda data: data.rstrip(),
    "gzip": gzip.compress,
    "xz": lzma.compress,
    "bzip2": bz2.compress,
}


@pytest.mark.parametrize("change", SAVED_AS)
def test_files_as_they_get_saved(read, tmp_path, change):
    (tmp_path / "model.col").write_bytes(SAVED_AS[change]("x['é', 1]\ny\nz\n".encode()))
    (tmp_path / "model.row").write_bytes(SAVED_AS[change](b"first\nsecond\nthird\ncost\nother\n"))
    problem = read(SAVED_AS[change](sample()))
    check_sample(problem)
    assert problem.variable_names == ["x['é', 1]", "y", "z"]
    assert problem.constraint_names == ["first", "second", "third"]


def test_latin_1_names_and_comments(read, tmp_path):
    (tmp_path / "model.col").write_bytes("débit\nÅ\nz".encode("latin-1"))
    problem = read(sample().replace(b"\n", "\t#coût\n".encode("latin-1")))
    check_sample(problem)
    assert problem.variable_names == ["débit", "Å", "z"]


@pytest.mark.parametrize(("suffix", "compress"), [(".gz", gzip.compress), (".xz", lzma.compress)])
def test_compressed_binary_file_with_names(read, tmp_path, suffix, compress):
    (tmp_path / "model.col").write_text("x\ny\nz\n")
    problem = read(compress(sample("little")), "model.nl" + suffix)
    check_sample(problem)
    assert problem.variable_names == ["x", "y", "z"]


def test_paths_of_every_kind(tmp_path):
    path = tmp_path / "mes modèles.v2" / "model.NL"
    path.parent.mkdir()
    path.write_bytes(sample())
    for name in (path, str(path), os.fsencode(path), np.str_(path)):
        check_sample(algencan.read_nl(name))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "model")
    writer = threading.Thread(target=path.write_bytes, args=[sample()], daemon=True)
    writer.start()
    check_sample(algencan.read_nl(path))


def test_locale_with_a_decimal_comma(read):
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("no German locale")
    try:
        check_sample(read(sample().replace(b"0.25", b"0.25" + b"0" * 30)))
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def test_numbers_round_as_python_does(read):
    generator = np.random.default_rng(1)
    anything = generator.integers(0, 0x7FF0 << 48, 10_000).view(float)
    usual = generator.normal(size=40_000) * 10.0 ** generator.integers(-50, 35, 40_000)
    texts = [repr(value) for value in [*anything.tolist(), *usual.tolist()]]
    texts += [f"{value:.{index % 25}{'eEf'[index % 3]}}" for index, value in enumerate(usual)]
    halves = [2**53 + 1, 2**53 + 3, 2**63 + 1024, 2**64 - 1, 2**64, 10**19, 10**20]
    texts += [f"{half}{tail}" for half in halves for tail in ("", ".0", "." + "0" * 900 + "1", "e-3")]
    texts += ["0", "-0", "0.0", "+1", "1.", ".5", "-.5e+1", "007", "Infinity", "-inf"]
    texts += ["1e-400", "-1e400", "4.9e-324", "0e999", "1e-99999999999999999999"]
    texts = [text for text in texts if float(text) != np.inf] + ["0." + "0" * 30]
    lower = read(nl(len(texts), b=[(b"b",), *((b"2", text) for text in texts)])).lower
    assert_array_equal(lower, [float(text) for text in texts])
    assert read(nl(2, b=[(b"b",), (b"1", "1e400"), (b"1", "Infinity")])).upper.tolist() == [np.inf, np.inf]


DEPTH = 100_000


def test_deep_chain_of_functions(read):
    model = read(nl(1, ["o41 " * DEPTH + "v0"]))._new_model()
    value, slope, curvature = 1.0, 1.0, 0.0
    for _ in range(DEPTH):
        sine, cosine = math.sin(value), math.cos(value)
        value, slope, curvature = sine, cosine * slope, cosine * curvature - sine * slope**2
    found = model.values_at([1])[0], model.derivatives_at([1])[0][0], model.hessian_at([1], []).data[0]
    assert_allclose(found, [value, slope, curvature], rtol=1e-9)


@pytest.mark.parametrize(("step", "ratio"), [("o0 {}", 1), ("o1 {}", -1), ("o0 {} o2 n0.9999", 0.9999)])
def test_deep_sums_of_many_variables(read, step, ratio):
    words = " ".join(step.format(f"o77 v{j}") for j in range(DEPTH)) + " n0"
    model = read(nl(DEPTH, constraints=[words]))._new_model()
    assert_allclose(model.derivatives_at(np.ones(DEPTH))[1].data, 2.0 * ratio ** np.arange(DEPTH), rtol=1e-9)
    assert len(model.hessian_row) == DEPTH


def test_long_chain_of_defined_variables(read):
    defined = [({}, f"o0 v{DEPTH + j - 1 if j else 0} o77 v{j}") for j in range(DEPTH)]
    model = read(nl(DEPTH, [f"v{2 * DEPTH - 1}"], defined=defined))._new_model()
    assert model.values_at(np.full(DEPTH, 2.0))[0] == 2 + 4 * DEPTH


def test_solves_a_maximisation(read):
    circle = [(b"C", 0), *expression("o0 o77 v0 o77 v1")]
    data = nl(2, ["n1"], ["n0"], gradient={0: {0: 3.0, 1: 4.0}}, maximize=True, C0=circle, r=limits(b"r", [(1, 1)]))
    result = algencan.solve(read(data))
    assert result.success
    assert_allclose([*result.x, result.fun, *result.multipliers], [0.6, 0.8, 6, 2.5], rtol=1e-6)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_sense_can_be_turned_round(tmp_path, maximize):
    (tmp_path / "given.nl").write_bytes(sample(maximize=maximize))
    (tmp_path / "other.nl").write_bytes(sample(maximize=not maximize))
    turned, other = (read_nl_with_contents(tmp_path / f"{n}.nl", n == "given")[0] for n in ("given", "other"))
    assert turned.maximize == other.maximize != maximize
    assert turned._new_model().values_at(POINT)[0] == other._new_model().values_at(POINT)[0]
    assert turned.multipliers0.tolist() == other.multipliers0.tolist()
