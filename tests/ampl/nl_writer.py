"""Writes small .nl files, as text or in either binary byte order, for the tests and for the fuzzer's seeds.

An expression is a string of the format's own words, such as "o2 v0 n1.5". A call is "f0,2", and a string "htext",
with Python's escapes. A segment is a list of lines. A line is a tuple of fields: bytes for a key, and int, float or str
for the rest.
"""

import struct

FORMS = ("text", "little", "big")


def expression(words):
    lines = []
    for word in words.split():
        if word.isdigit():
            lines.append((int(word),))
        elif word[0] == "h":
            lines.append((b"h", word[1:].encode().decode("unicode_escape")))
        else:
            lines.append((word[0].encode(), *map(float if word[0] == "n" else int, word[1:].split(","))))
    return lines


def pairs(head, values):
    """A segment of indices and values, whose count takes the place of None in its first line."""
    return [tuple(len(values) if field is None else field for field in head), *values.items()]


def limits(key, kinds):
    return [(key,), *((str(kind).encode(), *map(float, numbers)) for kind, *numbers in kinds)]


def segments(
    n, objectives=(), constraints=(), defined=(), linear=None, gradient=None, maximize=False, functions=(), **more
):
    """Return a model's segments by name. `more` replaces or adds segments."""
    parts = {f"F{index}": [(b"F", index, 1, -1, name)] for index, name in enumerate(functions)}
    for index, (terms, words) in enumerate(defined, n):
        parts[f"V{index}"] = pairs((b"V", index, None, 0), terms) + expression(words)
    for index, words in enumerate(constraints):
        parts[f"C{index}"] = [(b"C", index), *expression(words)]
    for index, words in enumerate(objectives):
        parts[f"O{index}"] = [(b"O", index, int(maximize and index == 0)), *expression(words)]
    parts["r"] = limits(b"r", [(4, 0)] * len(constraints))
    parts["b"] = limits(b"b", [(3,)] * n)
    linear = linear or {}
    counts = [sum(column <= j for terms in linear.values() for column in terms) for j in range(n - 1)] if linear else []
    parts["k"] = [(b"k", n - 1), *((count,) for count in counts or [0] * (n - 1))]
    for key, rows in (("J", linear), ("G", gradient or {})):
        for index, terms in rows.items():
            parts[f"{key}{index}"] = pairs((key.encode(), index, None), terms)
    return parts | more


def encode(n, parts, form="text", header=None):
    """Return the file's bytes. `header` replaces lines of the header, by their numbers from 1."""
    count = {key: sum(name[0] == key for name in parts) for key in "COVF"}
    entries = {key: sum(len(lines) - 1 for name, lines in parts.items() if name[0] == key) for key in "JG"}
    lines = {
        1: ("g" if form == "text" else "b") + "3 1 1 0\t# problem test",
        2: f" {n} {count['C']} {count['O']} 0 0",
        3: f" {count['C']} {count['O']}",
        4: " 0 0",
        5: f" {n} {n} {n}",
        6: f" 0 {count['F']} {FORMS.index(form)} 1",
        7: " 0 0 0 0 0",
        8: f" {entries['J']} {entries['G']}",
        9: " 0 0",
        10: f" {count['V']} 0 0 0 0",
    } | (header or {})
    body = (_text(line) if form == "text" else _binary(line, form) for lines in parts.values() for line in lines)
    return "".join(line + "\n" for line in lines.values()).encode() + b"".join(body)


def nl(n, *arguments, form="text", header=None, **keywords):
    return encode(n, segments(n, *arguments, **keywords), form, header)


def _text(line):
    if len(line) == 2 and line[0] in (b"o", b"v"):  # most lines of a long file
        return b"%s%d\n" % line
    if line[0] == b"h":
        return f"h{len(line[1])}:{line[1]}\n".encode()
    key, fields = (line[0], line[1:]) if isinstance(line[0], bytes) else (b"", line)
    return key + b" " * (key.isdigit() and bool(fields)) + " ".join(map(str, fields)).encode() + b"\n"


def _binary(line, form):
    order = "<" if form == "little" else ">"
    data = b""
    for field in line:
        if isinstance(field, str):
            field = struct.pack(order + "i", len(field)) + field.encode()
        elif not isinstance(field, bytes):
            field = struct.pack(order + ("d" if isinstance(field, float) else "h" if line[0] == b"s" else "i"), field)
        data += field
    return data


def sample(form="text", **changes):
    """A model with every kind of segment.

    With u = 2 x0 - x2 + sin(x1) and w = u + u x0, it minimises w^2 + 3 x1 + 7 with the constraints
    x0 x1 + 1.5 x2, exp(u) + 2 and x0 - x1.
    """
    model = {
        "defined": [({0: 2.0, 2: -1.0}, "o41 v1"), ({3: 1.0}, "o2 v3 v0")],
        "constraints": ["o2 v0 v1", "o0 o44 v3 s2", "n0"],
        "objectives": ["o0 o5 v4 n2 l7", "o43 v0"],
        "linear": {0: {0: 0.0, 1: 0.0, 2: 1.5}, 1: {0: 0.0, 1: 0.0, 2: 0.0}, 2: {0: 1.0, 1: -1.0}},
        "gradient": {0: {0: 0.0, 1: 3.0, 2: 0.0}, 1: {0: 5.0}},
        "r": limits(b"r", [(0, -1, 4), (1, 9), (4, 0.25)]),
        "b": limits(b"b", [(2, -3), (3,), (0, -0.5, 2.5)]),
        "x": pairs((b"x", None), {0: 0.5, 2: -0.125}),
        "d": pairs((b"d", None), {1: 2.0}),
        "S0": pairs((b"S", 4, None, "scaling_factor"), {1: 10.0}),
        "S1": pairs((b"S", 1, None, "scaling_factor"), {0: 3, 2: 0}),
        "S2": pairs((b"S", 6, None, "scaling_factor"), {0: 0.5, 1: 8.0}),
        "S3": pairs((b"S", 0, None, "sstatus"), {0: 1, 1: 3}),
    }
    return nl(3, form=form, **model | changes)


#: For each of AMPL's operators an expression in v0, v1 and v2, and the same in Python. All are smooth near POINT.
POINT = (0.3, 0.8, 1.7)
OPERATORS = {
    "o0 v0 v1": "a + b",
    "o1 v0 v1": "a - b",
    "o2 v0 v1": "a * b",
    "o3 v0 v1": "a / b",
    "o4 o16 v2 v0": "fmod(-c, a)",
    "o5 v0 v1": "a**b",
    "o5 v0 n2.5": "a**2.5",
    "o5 n2.5 v0": "2.5**a",
    "o6 v1 v0": "b - a",
    "o6 v0 v1": "0",
    "o11 3 v1 v0 v2": "a",
    "o12 7 v1 v0 n1 v2 n0 v1 v0": "c",
    "o12 1 v1": "b",
    "o2 v0 o13 o16 v2": "-2 * a",
    "o2 v0 o14 v2": "2 * a",
    "o15 o1 v0 v1": "b - a",
    "o16 v0": "-a",
    "o35 o20 o22 v1 v0 o22 v0 v1 v0 v1": "a",
    "o35 o21 o22 v1 v0 o22 v0 v1 v0 v1": "b",
    "o35 o22 v0 v0 v0 v1": "b",
    "o35 o23 v0 v0 v0 v1": "a",
    "o35 o24 v0 v1 v0 v1": "b",
    "o35 o28 v0 v0 v0 v1": "a",
    "o35 o28 v0 v1 v0 v1": "b",
    "o35 o29 v0 v0 v0 v1": "b",
    "o35 o29 v1 v0 v0 v1": "a",
    "o35 o30 v0 v1 v0 v1": "a",
    "o35 o34 o22 v0 v1 v0 v1": "b",
    "o37 v0": "tanh(a)",
    "o38 v0": "tan(a)",
    "o39 v0": "sqrt(a)",
    "o40 v0": "sinh(a)",
    "o41 v0": "sin(a)",
    "o42 v0": "log10(a)",
    "o43 v0": "log(a)",
    "o44 v0": "exp(a)",
    "o45 v0": "cosh(a)",
    "o46 v0": "cos(a)",
    "o47 v0": "atanh(a)",
    "o48 v0 v1": "atan2(a, b)",
    "o49 v0": "atan(a)",
    "o50 v0": "asinh(a)",
    "o51 v0": "asin(a)",
    "o52 v2": "acosh(c)",
    "o53 v0": "acos(a)",
    "o54 4 v0 o2 v1 v2 n3 v0": "2 * a + b * c + 3",
    "o0 v0 o54 0": "a",
    "o2 v0 o55 o16 v2 v0": "-5 * a",
    "o2 v0 o56 o2 n111 v2 n2": "190 * a",
    "o2 v0 o57 o3 v1 n3 n2": "0.27 * a",
    "o2 v0 o57 o2 n111 v2 n-1": "190 * a",
    "o2 v0 o58 o3 v1 n3 n2": "0.26 * a",
    "o2 v0 o59 3 o22 v0 v1 o22 v1 v0 o22 v0 v2": "2 * a",
    "o64 3 n-1 n-2 n4 n1 n0.5 v2": "4 + 0.5 * (c - 1)",
    "o64 3 n-1 n0.5 n4 n1 n0.5 v0": "-a",
    "o35 o70 3 o22 v0 v1 o22 v1 v0 o22 v0 v2 v0 v1": "b",
    "o35 o71 3 o22 v1 v0 o22 v1 v0 o22 v0 v2 v0 v1": "a",
    "o35 o72 o22 v0 v1 o22 v1 v0 n1 v0 v1": "b",
    "o35 o73 o22 v1 v0 o22 v2 v0 v0 v1": "a",
    "o76 v0 n3": "a**3",
    "o77 v0": "a**2",
    "o78 n3 v0": "3**a",
    "o79 v0": "1 / (1 + exp(-a))",
    "o80 o1 v0 v1 n2.5": "-((b - a) ** 2.5)",
    "o80 v2 v1": "c**b",
}
