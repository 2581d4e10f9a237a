"""The external functions of a .nl file. Code is loaded only from the libraries that AMPLFUNC names."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock, PyThread_type_lock)
from libc.math cimport NAN

from algencan.expressions.tape cimport Externals

import atexit
import ctypes
import os
import threading

cdef extern from "nl/external.h" nogil:
    ctypedef struct LibraryData "Library":
        pass

    ctypedef struct Function:
        int kind, count

    ctypedef struct External:
        const Function* function
        int count, number_count
        int* place
        const char** strings
        double* workspace
        char[240] error

    enum:
        TAKES_STRINGS

    LibraryData* library_open(void (*add_functions)(LibraryData*) noexcept nogil)
    const Function* library_find(const LibraryData* library, const char* name)
    void library_finish(LibraryData* library)
    double external_call(External* external, double* numbers, const char* flat, bint slopes)

ctypedef void (*AddFunctions)(LibraryData*) noexcept nogil

# Libraries keep caches in globals, and one may call another: so one thread at a time is in any of them.
cdef PyThread_type_lock inside = PyThread_allocate_lock()
cdef object loading = threading.Lock()
# By path. They stay to the end, since a library may keep pointers to what it was handed.
cdef dict libraries = {}


cdef class _Library:
    cdef LibraryData* data
    cdef object handle

    def __init__(self, str path):
        try:
            self.handle = ctypes.CDLL(path)
            entry = self.handle.funcadd_ASL
        except OSError as error:
            raise ValueError(f"the library {path}, which AMPLFUNC names, can't be loaded: {error}") from None
        except AttributeError:
            raise ValueError(f"the library {path}, which AMPLFUNC names, has no funcadd_ASL") from None
        cdef size_t address = ctypes.cast(entry, ctypes.c_void_p).value
        with nogil:
            PyThread_acquire_lock(inside, WAIT_LOCK)
            self.data = library_open(<AddFunctions> address)
            PyThread_release_lock(inside)
        if self.data == NULL:
            raise MemoryError(f"not enough memory to load {path}")
        atexit.register(self.finish)

    def finish(self):
        with nogil:
            PyThread_acquire_lock(inside, WAIT_LOCK)
            library_finish(self.data)
            PyThread_release_lock(inside)


cdef dict _named_libraries():
    cdef dict named = {}
    for line in os.environ.get("AMPLFUNC", "").splitlines():
        if path := line.strip().strip("\"'"):
            path = os.path.abspath(path) if os.path.exists(path) else path  # else the system looks for it
            if path not in libraries:
                libraries[path] = _Library(path)
            named[path] = libraries[path]
    return named


cdef const Function* _find(dict named, bytes name, list arguments) except NULL:
    cdef const Function* function = NULL
    for library in named.values():
        if function == NULL:
            function = library_find((<_Library> library).data, name)
    what, count = f"the external function {name.decode()}", len(arguments)
    if function == NULL and not named:
        raise ValueError(f"the model calls {what}: set AMPLFUNC to the path of its library")
    if function == NULL:
        raise ValueError(f"the model calls {what}, which is in none of the libraries of AMPLFUNC: {', '.join(named)}")
    if function.kind & ~TAKES_STRINGS:
        raise ValueError(f"{what} gives random numbers or strings, or changes its arguments, so no solver can use it")
    if count != function.count if function.count >= 0 else count < -1 - function.count:
        needed = str(function.count) if function.count >= 0 else f"at least {-1 - function.count}"
        raise ValueError(f"{what} takes {needed} arguments, but the model gives it {count}")
    if function.kind != TAKES_STRINGS and arguments.count(None) < count:
        raise ValueError(f"{what} takes only numbers, but the model gives it a string")
    return function


cdef void* _zeros(size_t count, size_t size) except NULL:
    cdef void* block = PyMem_Calloc(count + 1, size)
    if block == NULL:
        raise MemoryError
    return block


cdef class LibraryFunctions(Externals):
    """Made from the reader's signatures. A copy that is unpickled looks for its functions in AMPLFUNC anew."""

    cdef bytes signatures
    # For each signature the name, and the arguments: a string, or None for a number.
    cdef list calls
    cdef External* externals
    cdef bint is_ready

    def __init__(self, bytes signatures):
        self.signatures, self.calls = signatures, []
        for field in signatures.removesuffix(b"\0").split(b"\0"):
            if field.startswith(b"f"):
                self.calls.append((field[1:], arguments := []))
            else:
                arguments.append(field[1:] if field.startswith(b"h") else None)
        self.externals = <External*> _zeros(len(self.calls), sizeof(External))
        self.signature_count = len(self.calls)
        for index in range(self.signature_count):
            _lay_out(&self.externals[index], self.calls[index][1])

    def __dealloc__(self):
        for index in range(self.signature_count):
            PyMem_Free(self.externals[index].place)
            PyMem_Free(<void*> self.externals[index].strings)
            PyMem_Free(self.externals[index].workspace)
        PyMem_Free(self.externals)

    def __reduce__(self):
        return LibraryFunctions, (self.signatures,)

    def prepare(self):
        with loading:
            if not self.is_ready:
                named = _named_libraries()
                for index in range(self.signature_count):
                    name, arguments = self.calls[index]
                    self.externals[index].function = _find(named, name, arguments)
                self.is_ready = True

    cdef double call(self, int signature, int count, double* numbers, const char* flat, bint slopes) noexcept nogil:
        if count != self.externals[signature].number_count:
            return NAN
        PyThread_acquire_lock(inside, WAIT_LOCK)
        cdef double value = external_call(&self.externals[signature], numbers, flat, slopes)
        PyThread_release_lock(inside)
        return value

    cdef str describe(self, int signature, double* numbers, const char* flat, bint slopes):
        cdef External external = self.externals[signature]  # a copy, whose error no other thread overwrites
        with nogil:
            PyThread_acquire_lock(inside, WAIT_LOCK)
            external_call(&external, numbers, flat, slopes)
            PyThread_release_lock(inside)
        name, given = self.calls[signature]
        values = iter([f"{numbers[index]:.6g}" for index in range(external.number_count)])
        shown = ", ".join([next(values) if text is None else repr(text.decode(errors="replace")) for text in given])
        said = " ".join((<bytes> external.error).decode(errors="replace").split())
        return f"{name.decode()}({shown})" + (f', which says "{said}"' if said else "")


cdef _lay_out(External* external, list arguments):
    """The strings stay those of `arguments`."""
    cdef int strings = 0
    external.place = <int*> _zeros(len(arguments), sizeof(int))
    external.strings = <const char**> _zeros(len(arguments), sizeof(char*))
    external.workspace = <double*> _zeros(2 * len(arguments), sizeof(double))
    for text in arguments:
        if text is None:
            external.place[external.count] = external.number_count
            external.number_count += 1
        else:
            external.place[external.count], external.strings[strings] = -1 - strings, <bytes> text
            strings += 1
        external.count += 1
