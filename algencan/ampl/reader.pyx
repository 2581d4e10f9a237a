"""A `Problem` from a .nl file and the files of names beside it.

A small model is read in less time than a few calls of Python functions take, so the common case makes almost none.
"""

cimport numpy as cnp

from algencan.expressions.tape cimport Job, JobStatus, Tape, TapeData, finish_job, start_job

import os

import numpy as np

from algencan.ampl import files
from algencan.problem import Problem

cnp.import_array()

cdef extern from "nl/reader.h" nogil:
    ctypedef struct Header:
        int n, m, objectives, option_count
        bint binary
        int* options
        double tolerance

    ctypedef struct Text:
        char* bytes
        int size

    ctypedef struct NlModel:
        Header header
        TapeData* tape
        bint maximize
        double* x0
        double* lower
        double* upper
        double* row_lower
        double* row_upper
        double* multipliers
        double* variable_scales
        double* row_scales
        double objective_scale
        int pair_count
        int* pairs
        Text signatures

    JobStatus nl_read(Job* job, const char* text, size_t size, bint reverse, NlModel* model)

cdef extern from "nl/file.h" nogil:
    ctypedef struct File:
        char* text
        size_t size

    bint file_load(const char* path, unsigned long long limit, File* file)
    void file_free(File* file)
    bint file_may_exist(const char* path)

cdef extern from "Python.h":
    object PyOS_FSPath(object path)
    bytes PyUnicode_EncodeFSDefault(str text)
    Py_ssize_t PyUnicode_FindChar(str text, Py_UCS4 letter, Py_ssize_t start, Py_ssize_t end, int direction)

cdef unsigned long long MAX_BYTES = files.MAX_BYTES
cdef bint SLASH_SEPARATES = os.altsep is None


cdef class Contents:
    """What a .nl file holds besides its problem."""

    cdef readonly bint binary
    cdef readonly int objective_count
    # The header's option words, and the number that follows them when the second is 3. A .sol file repeats both.
    cdef readonly object options, tolerance


def read_nl(path):
    """Read a model from an AMPL .nl file, text or binary, plain or compressed.

    Names come from the .col and .row files beside it, if there are any. Raises OSError if a file can't be opened, and
    ValueError, with the file, the place and the cause, if it is damaged or asks for what is not supported.
    """
    cdef NlModel model
    return _read(path, False, &model)


def read_nl_with_contents(path, bint reverse=False):
    """Return the problem and the file's other `Contents`. `reverse` turns the objective's sense round."""
    cdef NlModel model
    cdef Contents contents = Contents.__new__(Contents)
    problem = _read(path, reverse, &model)
    contents.binary, contents.objective_count = model.header.binary, model.header.objectives
    contents.options = tuple([model.header.options[i] for i in range(model.header.option_count)])
    contents.tolerance = model.header.tolerance if model.header.options[1] == 3 else None
    return problem, contents


cpdef tuple split_stub(str path):
    """Return the path without its suffix or a compressor's, and that suffix in lower case."""
    return (path[:len(path) - 3], ".nl") if path.endswith(".nl") else files.split_suffix(path)


cdef object _read(path, bint reverse, NlModel* model):
    path = PyOS_FSPath(path)
    cdef str name = path if type(path) is str else str.__str__(os.fsdecode(path))
    cdef str stub = split_stub(name)[0]
    try:
        tape = _parse_file(name, reverse, model)
    except ValueError as error:
        raise ValueError(files.explain(name, error)) from None
    problem = _new_problem(tape, model)
    problem.name = _base_name(stub)
    cdef int n = model.header.n, m = model.header.m
    if file_may_exist(PyUnicode_EncodeFSDefault(stub + ".col")):
        problem.variable_names = files.read_names(stub + ".col", n, 0, "variables")
    if file_may_exist(PyUnicode_EncodeFSDefault(stub + ".row")):
        problem.constraint_names = files.read_names(stub + ".row", m, model.header.objectives, "constraints")
    return problem


cdef str _base_name(str path):
    if SLASH_SEPARATES:
        return path[PyUnicode_FindChar(path, "/", 0, len(path), -1) + 1:]
    return os.path.basename(path)


cdef Tape _parse_file(str name, bint reverse, NlModel* model):
    cdef bytes encoded = PyUnicode_EncodeFSDefault(name), data
    cdef const char* path = encoded
    cdef bint loaded = False
    cdef File file
    if PyUnicode_FindChar(name, 0, 0, len(name), 1) < 0:
        with nogil:
            loaded = file_load(path, MAX_BYTES, &file)
    if not loaded:
        data = files.read_bytes(name)
        return _parse(data, len(data), reverse, model)
    try:
        return _parse(file.text, file.size, reverse, model)
    finally:
        file_free(&file)


cdef Tape _parse(const char* text, size_t size, bint reverse, NlModel* model):
    cdef Tape tape = Tape.__new__(Tape)
    cdef Job job
    cdef double next_poll
    with nogil:
        start_job(&job, &next_poll)
        nl_read(&job, text, size, reverse, model)
    tape.data = model.tape
    finish_job(&job)
    if model.signatures.size:
        from algencan.ampl.externals import LibraryFunctions

        tape.externals = LibraryFunctions(model.signatures.bytes[:model.signatures.size])
        tape.externals.prepare()
    return tape


cdef object _new_problem(Tape tape, const NlModel* model):
    cdef int n = model.header.n, m = model.header.m
    problem = Problem._from_functions(
        tape, _view(tape, model.x0, n), _view(tape, model.lower, n), _view(tape, model.upper, n),
        _view(tape, model.row_lower, m), _view(tape, model.row_upper, m),
    )
    if model.maximize:
        problem.maximize = True
    if model.multipliers != NULL:
        problem.multipliers0 = _view(tape, model.multipliers, m)
    if model.objective_scale > 0:
        problem.objective_scale = model.objective_scale
    if model.variable_scales != NULL:
        problem.variable_scales = _view(tape, model.variable_scales, n)
    if model.row_scales != NULL:
        problem.constraint_scales = _view(tape, model.row_scales, m)
    if model.pair_count:
        pairs = [model.pairs[i] for i in range(2 * model.pair_count)]
        problem.complements = np.array(pairs, np.int64).reshape(-1, 2)
    return problem


cdef cnp.ndarray _view(Tape owner, double* values, cnp.npy_intp count):
    cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(1, &count, cnp.NPY_DOUBLE, values)
    cnp.set_array_base(array, owner)
    return array
