"""The one place that opens input files, and undoes what compressors and editors have done to them."""

import codecs
import importlib
import io
import zlib

#: The largest file, after decompression.
MAX_BYTES = 16 * 2**30

#: Each compressor's suffix, with the first bytes of its files and the module that opens them.
COMPRESSORS = {".gz": (b"\x1f\x8b", "gzip"), ".xz": (b"\xfd7zXZ\0", "lzma"), ".bz2": (b"BZh", "bz2")}

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str) -> bytes:
    """Return a file's contents, decompressed, and with wide characters as UTF-8. Raises ValueError with the cause."""
    with io.FileIO(path) as file:
        data = _read_all(file) if not file.seekable() else _read_seekable(file)
    if data.startswith((b"g3 ", b"b3 ")) and b"\n" in data[:200]:  # as nearly all models begin
        return data
    return _plain_text(_decompress(data))


def read_lines(path: str) -> list[str]:
    """Return the lines of a text file, without blanks at their ends or empty lines at the file's end."""
    data = read_bytes(path)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return [line.strip() for line in text.rstrip().split("\n")] if text.strip() else []


def _read_seekable(file: io.FileIO) -> bytes:
    _check_size(file.seek(0, io.SEEK_END))
    file.seek(0)
    return file.readall()


def _read_all(stream: io.RawIOBase | io.BufferedIOBase) -> bytes:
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
    zeros = tuple(byte == 0 for byte in data[:4])
    return {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}.get(zeros)
