"""Numbers, names and tables as plain text."""

from collections.abc import Iterable, Sequence


def printable(name: object) -> str:
    """Names come from files, and a control character in one would reach the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1e3 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def listed(items: Iterable[str], total: int) -> str:
    """The items, which are the first of `total`, as a phrase."""
    words = list(items)
    if total > len(words):
        words.append(f"{total - len(words):,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Indented lines with aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
