"""Usage: nl_seeds.py FOLDER. Writes valid .nl files: small ones in FOLDER/small, and a few in FOLDER/large."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ampl"))
from nl_writer import FORMS, OPERATORS, POINT, encode, nl, pairs, sample, segments


def total(terms):
    terms = list(terms)
    return f"o54 {len(terms)} " + " ".join(terms)


def sums_of_variables(count, width, step):
    return [({j: 1.0 + i for j in range(i * step, i * step + width)}, "n1") for i in range(count)]


def squares(count, width, step):
    """Long gradients, which overlap wholly or in part, and a product of two of them."""
    n = width + count * step
    terms = [*(f"o5 v{n + i} n2" for i in range(count)), f"o2 v{n} v{n + 1}", "o2 v0 v1"]
    return nl(n, [total(terms)], [f"o44 o2 n0.01 v{n}"], sums_of_variables(count, width, step))


def small():
    start = pairs((b"x", None), dict(enumerate(POINT)))
    for form in FORMS:
        yield sample(form)
    for form in FORMS[:2]:
        for words in OPERATORS:
            yield nl(3, [words], [f"o2 v2 o41 {words}"], form=form, x=start)
        ranges = [(b"r",), (b"5", 1, 2), (b"3",), (b"5", 3, 1)]
        yield nl(2, [], ["v0", "n1", "o12 2 v0 o77 v1"], form=form, r=ranges)
        for words in "f0,0", "f1,3 v0 o2 v0 v1 n2", "f0,4 hfn f1,2 v2 h o16 v1 ha\\nb", "o2 f1,1 o43 v0 f1,1 o43 v0":
            yield nl(3, [words], [f"o2 v2 o41 {words}"], form=form, x=start, functions=["one", "other"])
    yield encode(2, dict(reversed(segments(2, ["o2 v3 v2"], ["v3"], [({}, "o44 v0"), ({2: 2.0}, "v1")]).items())))
    yield nl(2, [total(["o41 o1 v0 v1", "o46 o1 v1 v0", "o5 v0 n-3", "o5 v1 n7", "o3 v0 n0", "o43 n-1"])])
    yield nl(2, [total(["n0.1234567890123456789012", "o2 n-1.5e-300 v0", "n9007199254740993", "n1.7e308"])])
    yield nl(20, ["o2 n3 o0 v0 o2 n3 o0 v1 o2 n3 " + total(f"o77 v{j}" for j in range(19, -1, -1))])
    yield squares(4, 17, 0)
    yield squares(4, 17, 2)


def large():
    """For what only size reaches: huge pages, several dense panels, far-flung patterns, and the Hessian operator."""
    yield squares(6, 150, 10)
    calls = total(f"f0,3 h{i} v{40 + i % 4} v{40 + (i + 1) % 4}" for i in range(300))
    yield nl(40, [calls], [], sums_of_variables(4, 30, 2), functions=["one"])
    n = 30_000
    far_apart = total(f"v{j * 7 % 19 * 1500}" for j in range(19))
    yield nl(n, [f"o0 o77 {total(f'o41 v{j}' for j in range(n))} o77 {far_apart}"], [far_apart])
    yield nl(2, ["o41 o0 v1 " * 20_000 + "v0"])


if __name__ == "__main__":
    for models in (small, large):
        folder = Path(sys.argv[1], models.__name__)
        folder.mkdir(parents=True, exist_ok=True)
        for index, data in enumerate(models()):
            (folder / f"{index}.nl").write_bytes(data)
