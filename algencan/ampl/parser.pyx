"""From the bytes of a .nl file to its tape and its arrays, in one call of the C reader."""

cimport numpy as cnp
from libc.string cimport memcpy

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
    void nl_free(NlModel* model)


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
    cdef const char* text = data
    cdef size_t size = len(data)
    cdef Job job
    cdef NlModel model
    cdef double next_poll
    with nogil:
        start_job(&job, &next_poll)
        nl_read(&job, text, size, &model)
    finish_job(&job)
    try:
        return _take_contents(&model)
    finally:
        nl_free(&model)


cdef Contents _take_contents(NlModel* model):
    cdef Contents contents = Contents.__new__(Contents)
    cdef int n = model.header.n, m = model.header.m
    contents.tape = Tape.__new__(Tape)
    contents.tape.data, model.tape = model.tape, NULL
    contents.maximize, contents.binary = model.maximize, model.header.binary
    contents.objective_count = model.header.objectives
    contents.x0, contents.lower, contents.upper = _copy(model.x0, n), _copy(model.lower, n), _copy(model.upper, n)
    contents.row_lower, contents.row_upper = _copy(model.row_lower, m), _copy(model.row_upper, m)
    contents.multipliers = _copy(model.multipliers, m)
    contents.objective_scale = model.objective_scale if model.objective_scale > 0 else None
    contents.variable_scales, contents.row_scales = _copy(model.variable_scales, n), _copy(model.row_scales, m)
    contents.options = tuple([model.header.options[i] for i in range(model.header.option_count)])
    contents.tolerance = model.header.tolerance if model.header.options[1] == 3 else None
    return contents


cdef object _copy(const double* values, cnp.npy_intp count):
    if values == NULL:
        return None
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)
    memcpy(cnp.PyArray_DATA(array), values, count * sizeof(double))
    return array
