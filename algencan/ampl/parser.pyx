"""From the bytes of a .nl file to its tape and its arrays, in one call of the C reader."""

cimport numpy as cnp
from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory

from algencan.expressions.tape cimport Job, JobStatus, Tape, TapeData, finish_job, start_job

cnp.import_array()

cdef extern from "nl/reader.h" nogil:
    ctypedef struct Header:
        int n, m, objectives, option_count
        bint binary
        int* options
        double tolerance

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

    JobStatus nl_read(Job* job, const char* text, size_t size, NlModel* model)
    void* pages_new(size_t bytes)
    void pages_free(void* pages, size_t bytes)


cdef class Contents:
    """What a .nl file holds. What it does not give is None."""

    cdef readonly Tape tape
    cdef readonly bint maximize, binary
    cdef readonly int objective_count
    cdef readonly object x0, lower, upper, row_lower, row_upper, multipliers
    cdef readonly object objective_scale, variable_scales, row_scales
    # The header's option words, and the number that follows them when the second is 3. A .sol file repeats both.
    cdef readonly object options, tolerance


def parse(bytes data not None):
    """Return the `Contents` of a .nl file. Raises ValueError with the place and the cause."""
    return _parse(data, len(data))


def parse_file(file, Py_ssize_t size):
    """Like `parse(file.read(size))`, with memory that is faster to fill."""
    cdef char* text = <char*> pages_new(size + 1)
    cdef Py_ssize_t filled = 0, count = 1
    if text == NULL:
        raise MemoryError("not enough memory to read the model")
    try:
        while count > 0 and filled < size:
            with PyMemoryView_FromMemory(text + filled, min(size - filled, 2**26), PyBUF_WRITE) as rest:
                count = file.readinto(rest)
            filled += count
        return _parse(text, filled)
    finally:
        pages_free(text, size + 1)


cdef Contents _parse(const char* text, size_t size):
    cdef Contents contents = Contents.__new__(Contents)
    cdef Tape tape = Tape.__new__(Tape)
    cdef Job job
    cdef NlModel model
    cdef double next_poll
    with nogil:
        start_job(&job, &next_poll)
        nl_read(&job, text, size, &model)
    tape.data = model.tape
    finish_job(&job)

    cdef int n = model.header.n, m = model.header.m
    contents.tape = tape
    contents.maximize, contents.binary = model.maximize, model.header.binary
    contents.objective_count = model.header.objectives
    contents.x0 = _view(tape, model.x0, n)
    contents.lower, contents.upper = _view(tape, model.lower, n), _view(tape, model.upper, n)
    contents.row_lower, contents.row_upper = _view(tape, model.row_lower, m), _view(tape, model.row_upper, m)
    contents.multipliers = _view(tape, model.multipliers, m)
    contents.objective_scale = model.objective_scale if model.objective_scale > 0 else None
    contents.variable_scales = _view(tape, model.variable_scales, n)
    contents.row_scales = _view(tape, model.row_scales, m)
    contents.options = tuple([model.header.options[i] for i in range(model.header.option_count)])
    contents.tolerance = model.header.tolerance if model.header.options[1] == 3 else None
    return contents


cdef object _view(Tape owner, double* values, cnp.npy_intp count):
    if values == NULL:
        return None
    cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(1, &count, cnp.NPY_DOUBLE, values)
    cnp.set_array_base(array, owner)
    return array
