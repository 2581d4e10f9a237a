"""The one place that opens input files, and undoes what compressors and editors have done to them."""

import codecs
import importlib
import io
import zlib

from algencan.ampl.parser import Contents, parse, parse_file

#: The largest file, after decompression.
MAX_BYTES = 16 * 2**30
_FIRST_READ = 2**15

#: Each compressor's suffix, with the first bytes of its files and the module that opens them.
COMPRESSORS = {".gz": (b"\x1f\x8b", "gzip"), ".xz": (b"\xfd7zXZ\0", "lzma"), ".bz2": (b"BZh", "bz2")}

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_contents(path: str) -> Contents:
    """Parse a .nl file. Raises ValueError with the place and the cause."""
    with io.FileIO(path) as file:
        start = file.read(_FIRST_READ)
        if not start.startswith((b"g", b"b")) or start.startswith(b"\0", 1) or b"\n" not in start:
            return parse(_plain_text(_decompress(_read_rest(file, start))))
        if len(start) < _FIRST_READ or not file.seekable():
            return parse(_read_rest(file, start))
        _check_size(size := file.seek(0, io.SEEK_END))
        file.seek(0)
        return parse_file(file, size)


def read_lines(path: str) -> list[str]:
    """Return the lines of a text file, without blanks at their ends or empty lines at the file's end."""
    with io.FileIO(path) as file:
        data = _plain_text(_read_rest(file))
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return [line.strip() for line in text.rstrip().split("\n")] if text.strip() else []


def _read_rest(stream: io.RawIOBase | io.BufferedIOBase, start: bytes = b"") -> bytes:
    chunks, size = [start], len(start)
    while chunk := stream.read(_FIRST_READ):
        chunks.append(chunk)
        _check_size(size := size + len(chunk))
    return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES} bytes")


def _decompress(data: bytes) -> bytes:
    for start, name in COMPRESSORS.values():
        if data.startswith(start):
            module = importlib.import_module(name)
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return _read_rest(stream)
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
    zeros = tuple(byte == 0 for byte in data[:4])
    return {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}.get(zeros)
