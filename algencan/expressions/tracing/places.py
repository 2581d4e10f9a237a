"""Finds the user's own line, among those of the libraries that it called."""

import linecache
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from types import FrameType

#: A model may itself be installed, so these are told from it by name.
LIBRARIES = ("algencan", "numpy", "scipy", "pandas")


def users_line(error: BaseException | None = None) -> str:
    """Return " at line ...:" and the line itself, for the place of an error or else of the present call."""
    if error is None:
        return _innermost(traceback.walk_stack(sys._getframe()), skip_installed=False) or ": "
    frames = list(traceback.walk_tb(error.__traceback__))[::-1]
    return _innermost(frames, skip_installed=True) or _innermost(frames, skip_installed=False) or ": "


def library_function(error: BaseException) -> str | None:
    """The function of SciPy or pandas that the user called, if the error arose in its own code."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        module, name = frame.f_globals.get("__name__", "").split("."), frame.f_code.co_qualname
        if module[0] in ("scipy", "pandas") and "<locals>" not in name:  # a decorator's name would say nothing
            return ".".join([*module[: 2 if module[0] == "scipy" else 1], name])
    return None


def _innermost(frames: Iterable[tuple[FrameType, int]], skip_installed: bool) -> str:
    folders = tuple(map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))) if skip_installed else ()
    for frame, number in frames:
        file, package = frame.f_code.co_filename, frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in LIBRARIES and not file.startswith(folders):
            return f' at line {number} of "{file}":\n    {linecache.getline(file, number).strip()}\n'
    return ""
