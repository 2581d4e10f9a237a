"""Opens input files, and undoes what compressors and editors have done to them."""

import codecs
import importlib
import io
import os
import zlib

#: The largest file, after decompression.
MAX_BYTES = 16 * 2**30

#: Each compressor's suffix, with the first bytes of its files and the module that opens them.
COMPRESSORS = {".gz": (b"\x1f\x8b", "gzip"), ".xz": (b"\xfd7zXZ\0", "lzma"), ".bz2": (b"BZh", "bz2")}

_HOW_TO_CONVERT = {
    ".mod": "an AMPL model: write one with `ampl -ogmodel model.mod model.dat`",
    ".dat": "AMPL data: write one with `ampl -ogmodel model.mod model.dat`",
    ".run": "an AMPL script: write one with `write gmodel;` in place of `solve;`",
    ".py": 'Python code: write one with Pyomo\'s `model.write("model.nl")`, or call `algencan.minimize` from it',
    ".jl": 'Julia code: write one with JuMP\'s `write_to_file(model, "model.nl")`',
}

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str) -> bytes:
    """Return a file's contents, decompressed, and with wide characters as UTF-8. Raises ValueError with the cause."""
    with open(path, "rb") as file:
        _check_size(os.fstat(file.fileno()).st_size)
        return _plain_text(_decompress(_read_all(file)))


def read_names(path: str, count: int, spare: int, what: str) -> list[str] | None:
    """Return the names in a .col or .row file, if there is one. Up to `spare` names of objectives may follow them."""
    if not os.path.isfile(path):
        return None
    try:
        data = read_bytes(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    names = [name for line in text.split("\n") if (name := line.strip())]
    if not count <= len(names) <= count + spare:
        cause = f"{len(names)} names for the model's {count} {what}: write this file again, or remove it"
        raise ValueError(f"{path}: line {min(len(names), count + spare) + 1}: {cause}")
    return names[:count]


def split_suffix(path: str) -> tuple[str, str]:
    """Return the path without its suffix or a compressor's, and that suffix in lower case."""
    stub, suffix = os.path.splitext(path)
    if suffix.lower() in COMPRESSORS:
        stub, suffix = os.path.splitext(stub)
    return stub, suffix.lower()


def explain(path: str, error: ValueError) -> str:
    """Return the message for a file that could not be read as a .nl file."""
    advice = _HOW_TO_CONVERT.get(split_suffix(path)[1])
    return f"{path}: not a .nl file, but {advice}" if advice else f"{path}: {error}"


def _read_all(stream: io.BufferedIOBase) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(2**20):
        buffer.write(chunk)
        _check_size(buffer.tell())
    return buffer.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES} bytes")


def _decompress(data: bytes) -> bytes:
    for start, name in COMPRESSORS.values():
        if data.startswith(start):
            module = importlib.import_module(name)
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return _read_all(stream)
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise ValueError(f"the compressed file is damaged or cut short ({error})") from None
    return data


def _plain_text(data: bytes) -> bytes:
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise ValueError(f"byte {error.start}: the {encoding.upper()} text is damaged or cut short") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    zeros = [index for index, byte in enumerate(data[:4]) if byte == 0]  # without a mark, plain letters give it away
    return "utf-16-le" if zeros == [1, 3] else "utf-16-be" if zeros == [0, 2] else None
