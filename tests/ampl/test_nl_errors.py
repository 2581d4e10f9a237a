"""A bad file gets one line with its name, the place and the cause."""

import gzip
import lzma
import re
import signal

import pytest
from nl_writer import FORMS, limits, nl, pairs, sample

import algencan
from algencan.ampl import files


@pytest.fixture
def refusal(tmp_path):
    def refusal(data, name="model.nl", blamed=None):
        (tmp_path / name).write_bytes(data)
        with pytest.raises(ValueError) as caught:
            algencan.read_nl(tmp_path / name)
        message, prefix = str(caught.value), f"{tmp_path / (blamed or name)}: "
        assert message.startswith(prefix) and "\n" not in message
        return message.removeprefix(prefix)

    return refusal


def edited(old, new):
    assert sample().count(old) == 1
    return sample().replace(old, new)


BAD_FILES = [
    (b"", "line 1: the file is empty"),
    (b"\x89PNG\r\n", 'line 1: expected "g" or "b", with which a .nl file begins, but found "?PNG"'),
    (b"garbage\n", 'line 1: expected the number of options of a .nl file, but found "arbage"'),
    (nl(1, header={1: "g12 1"}), "line 1: a .nl file has at most 9 options"),
    (nl(1, header={1: "g1 1e10"}), "line 1: an option is out of range"),
    (nl(1, header={2: " 0 0 0"}), "line 2: the model has no variables"),
    (
        nl(1, header={2: " 1 0"}),
        "line 2: expected the numbers of variables, constraints and objectives, but the line ends",
    ),
    (nl(1, header={2: " 1 -1 0"}), 'but found "-1"'),
    (
        nl(1, header={2: " 200000000 0 0"}),
        "line 2: the file is cut short, or its header is wrong: it can't hold 200000000",
    ),
    (nl(1, header={2: " 1 2000000000 0"}), "line 2: 2000000000 constraints are more than the limit of 250000000"),
    (nl(1, header={2: " 99999999999 0 0"}), "line 2: expected a whole number below 2^31"),
    (nl(1, header={10: " 100000 0 0"}), "line 10: the file is cut short, or its header is wrong"),
    (nl(1, header={2: " 1 0 0 0 0 1"}), "line 2: logical constraints are not supported"),
    (nl(3, header={7: " 1 0 0 0 2"}), "line 7: integer and binary variables are not supported, and the model has 3"),
    (nl(1, form="little", header={6: " 0 0 5"}), "line 6: the numbers are not in IEEE format"),
    (nl(1, ["o2 v0 v1"]), "line 14: there is no variable 1: the header declares 1"),
    (nl(1, ["o2 v0 v-1"], form="big"), "expected an index, but found -1"),
    (nl(1, ["o7 v0"]), "line 12: there is no operator o7"),
    (nl(1, ["o999 v0"]), "line 12: there is no operator o999"),
    (nl(1, ["o74 1 v0"]), "line 12: the operator o74 (alldiff) is not supported"),
    (nl(1, ["o11 0"]), "line 13: a minimum or maximum needs an argument"),
    (nl(1, ["o2 v0"]), 'line 14: expected an expression, but found "r"'),
    (nl(1, ["v0 v0"]), 'line 13: expected a segment such as C, O, J or b, but found "v0"'),
    (nl(1, ["f0,0"]), "line 12: there is no function 0: the header declares 0"),
    (nl(1, ["f0,0"], F=[(b"F", 0, 0, 0, "late")]), "line 12: f0 is used here, but no segment F declares it first"),
    (nl(1, functions=["f"], F=[(b"F", 0, 0, 0, "again")]), "a second segment F0"),
    (nl(1, ["hword"]), "line 12: a string can only be an argument of an external function"),
    (nl(1, ["f0,1 o16 hword"], functions=["f"]), "a string can only be an argument"),
    (nl(1, ["f0,1 ha\\0"], functions=["f"]), "a string has a byte 0"),
    (nl(1, ["f0,1 ha"], functions=["f"]).replace(b"h1:", b"h1"), "expected the length of a string and a colon"),
    (nl(1, ["f0,1 ha"], functions=["f"]).replace(b"h1:", b"h99:"), "the file is cut short"),
    (nl(1, ["nnan"]), 'line 12: expected a number, but found "nan"'),
    (nl(1, ["nnan"], form="little"), "expected a number, but found NaN"),
    (nl(1, ["o64 1000000000 n1"]), "line 13: the file can't hold 1000000000 slopes"),
    (nl(1, ["o64 3 n1 n2 n1 n0 n1 v0"]), "line 17: the breakpoints must ascend"),
    (nl(1, ["o64 1 n1 n2"]), 'line 15: expected a variable, but found "n2.0"'),
    (nl(1, ["v1"], header={10: " 1 0 0"}), "line 11: v1 is used here, but no segment V defines it first"),
    (nl(1, ["v1"], defined=[({}, "o41 v1")]), "line 11: v1 is used here, but no segment V defines it first"),
    (nl(1, b=limits(b"b", [(7,)])), "expected a kind of bound from 0 to 4, but found 7"),
    (nl(1, b=limits(b"b", [(2, "inf")])), "a lower bound of +Infinity"),
    (nl(1, b=[]), "it has no segment b"),
    (nl(1, [], ["n0"], r=[]), "it has no segment r"),
    (nl(1, [], ["n0"], r=[(b"r",), (b"5", 1, 0)]), "line 14: a complementarity needs a variable from 1 to 1"),
    (nl(1, [], ["n0"], r=[(b"r",), (b"5", 1, 2)]), "line 14: a complementarity needs a variable from 1 to 1"),
    (nl(1, [], ["n0"], r=[(b"r",), (b"5", 4, 1)]), "line 14: expected the sides of a complementarity from 0 to 3"),
    (nl(1, [], ["n0"] * 2, r=[(b"r",), (b"5", 1, 1), (b"5", 1, 1)]), "line 17: v0 complements a second constraint"),
    (nl(1, b=[(b"b",), (b"5", 1, 1)]), "line 13: expected a kind of bound from 0 to 4, but found 5"),
    (nl(1, x=pairs((b"x", None), {0: float("inf")})), "a starting value must be finite"),
    (nl(1, L=[(b"L", 0)]), "logical constraints are not supported"),
    *((nl(1, ["f0,0"], form=form, functions=["unheard_of"]), "the external function unheard_of") for form in FORMS),
    (nl(1, S=pairs((b"S", 0, None, "sosno"), {0: 1})), "special ordered sets (the suffix sosno) are not supported"),
    (nl(1, S=pairs((b"S", 4, None, "scaling_factor"), {0: -1.0})), "a scaling_factor must be positive"),
    (nl(1, S=[(b"S", 0, 0)]), "expected a name, but the line ends"),
    (nl(1, again=[(b"b",)]), "a second segment b"),
    (edited(b"C1", b"C0"), "a second segment C0"),
    (edited(b"J1", b"J3"), "there is no constraint 3: the header declares 3"),
    (edited(b"J2 2", b"J2 4"), "4 terms are more than the 3 variables"),
    (edited(b"V3", b"V2"), "line 11: defined variables are numbered from 3 on, but this is V2"),
    (edited(b"O0 0", b"O0 2"), "expected 0 to minimise or 1 to maximise, but found 2"),
    (edited(b"k2", b"k1"), "expected k2 for 3 variables, but found k1"),
    (edited(b"2 1.5", b"2 1,5"), 'expected a number, but found "1,5"'),
    (edited(b"2 1.5", b"2 1.5e"), 'expected a number, but found "1.5e"'),
    (edited(b"2 1.5", b"2.5 1.5"), 'expected an index, but found "2.5"'),
    (edited(b"2 1.5", b"2 1.5 2"), 'expected the end of the line, but found "2"'),
    (edited(b"2 1.5", b"2 1\0.5"), "expected the end of the line"),
    (sample(header={8: " 9 4"}), "the J segments have 8 entries, not 9"),
    (gzip.compress(sample())[:-20], "the compressed file is damaged or cut short"),
    (gzip.compress(sample())[:12] + bytes(50), "the compressed file is damaged or cut short"),
    (lzma.compress(sample())[:40] + bytes(400), "the compressed file is damaged or cut short"),
    (sample().decode().encode("utf-16")[:101], "byte 100: the UTF-16 text is damaged or cut short"),
]


@pytest.mark.parametrize(("data", "cause"), BAD_FILES, ids=range(len(BAD_FILES)))
def test_bad_file(refusal, data, cause):
    assert cause in refusal(data)


@pytest.mark.parametrize("form", FORMS)
def test_every_truncation(refusal, form):
    data = nl(2, ["o2 v2 n1.5"], ["o54 3 v0 v1 v2"], [({0: 2.0}, "v1")], {0: {1: 2.5}}, {0: {0: 1}}, form=form)
    last = len(data) - 1 if form == "text" else len(data)  # a text file may end without its newline
    for size in range(last):
        assert re.match(r"(line|byte) \d+: ", refusal(data[:size]))


@pytest.mark.parametrize(("name", "advice"), [("diet.mod", "ampl -og"), ("diet.py", 'model.write("model.nl")')])
def test_source_files_are_told_how_to_convert(refusal, name, advice):
    assert advice in refusal(b"# a diet\nvar x;\n", name)


def test_names_that_do_not_fit(refusal, tmp_path):
    (tmp_path / "model.row").write_text("a\nb\n")
    assert refusal(sample(), blamed="model.row").startswith("line 3: 2 names for the model's 3 constraints")
    (tmp_path / "model.col").write_text("a\nb\nc\nd\ne\n")
    assert refusal(sample(), blamed="model.col").startswith("line 4: 5 names for the model's 3 variables")
    (tmp_path / "model.col").write_bytes(b"\xff\xfea")
    assert "damaged" in refusal(sample(), blamed="model.col")


def test_decompression_stops_at_the_size_limit(refusal, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    assert refusal(gzip.compress(bytes(10**7))) == "the file is larger than the limit of 1000000 bytes"


def recurrence(steps):
    """sin(x0 + sin(x1 + ...)), whose gradients have steps^2 / 2 entries."""
    return nl(steps, [" ".join(f"o41 o0 v{j}" for j in range(steps)) + " n0"])


def test_recurrence_past_the_limit(refusal):
    assert "give the steps of a long recurrence variables of their own" in refusal(recurrence(23_000))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no timer signals")
def test_a_signal_stops_a_long_compilation(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "model.nl").write_bytes(recurrence(23_000))
    before = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
            algencan.read_nl(tmp_path / "model.nl")
    finally:
        signal.signal(signal.SIGVTALRM, before)
    assert "check_signals" in "".join(entry.name for entry in caught.traceback)


def test_files_that_do_not_open(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.nl"):
        algencan.read_nl(tmp_path / "absent.nl")
    with pytest.raises(OSError, match=tmp_path.name):
        algencan.read_nl(tmp_path)
    with pytest.raises(TypeError, match="PathLike"):
        algencan.read_nl(3)
    (tmp_path / "a").write_bytes(sample())
    with pytest.raises(ValueError, match="null"):
        algencan.read_nl(f"{tmp_path / 'a'}\0b")
