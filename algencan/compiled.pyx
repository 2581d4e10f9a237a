"""Lets Python import the compiled modules, which are all linked into this module's file.

One shared library holds `csrc/` once, loads faster than thirty, and a new process touches far fewer of its pages.
"""

import sys
from importlib.util import spec_from_file_location

cdef extern from "compiled_modules.h":
    const char* CYTHON_FILES
    const char* ALGENCAN_VERSION

VERSION = ALGENCAN_VERSION.decode()
_NAMES = frozenset(f"algencan.{name.removesuffix('.pyx')}" for name in CYTHON_FILES.decode().replace("/", ".").split())


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return spec_from_file_location(name, __file__) if name in _NAMES else None


sys.meta_path.append(Finder)
