"""A model's functions, compiled, and the `Model` that evaluates them without Python."""

cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.math cimport NAN
from libc.string cimport memset

from algencan.core.model cimport Model
from algencan.linalg.arrays cimport doubles, integers
from algencan.linalg.blas cimport gemm, load_gemm
from algencan.linalg.watch cimport now

import numpy as np

cnp.import_array()

cdef extern from "tape/evaluator.h" nogil:
    ctypedef bint flag "bool"

    ctypedef struct Caller:
        double (*call)(void*, int, int, double*, const char*, flag) noexcept nogil
        void* context

    ctypedef struct Evaluator:
        Caller caller

    ctypedef void* MatrixProduct

    ctypedef struct Failure:
        int row, order
        const char* text
        double[2] arguments
        double parameter
        double* call_numbers
        const char* call_flat

    void tape_free(TapeData* tape)
    JobStatus tape_widen(Job* job, const TapeData* tape, TapeData** wide)
    size_t tape_saved_size(const TapeData* tape)
    void tape_save(const TapeData* tape, char* bytes)
    JobStatus tape_load(Job* job, const char* bytes, size_t size, TapeData** tape)
    Evaluator* evaluator_new(const TapeData* tape, MatrixProduct multiply, Poll poll)
    void evaluator_free(Evaluator* evaluator)
    void evaluator_set_parameters(Evaluator* evaluator, const double* parameters)
    bint evaluate_values(Evaluator* evaluator, const double* x, double* objective, double* constraints)
    bint evaluate_derivatives(Evaluator* evaluator, const double* x, double* gradient, double* jacobian)
    bint evaluate_hessian(Evaluator* evaluator, const double* x, double weight, const double* y, double* entries)
    void add_operator_product(const Evaluator* evaluator, const double* vector, double* product)
    JobStatus locate_failure(Job* job, Evaluator* evaluator, const double* x, Failure* failure)

cdef extern from "tape/graph.h" nogil:
    ctypedef struct Graph:
        int n, m, parameter_count, signature_count, node_count, argument_count
        const unsigned char* op
        const double* constant
        const int* start
        const int* argument
        const double* weight
        const int* roots

    JobStatus graph_compile(Job* job, const Graph* graph, TapeData** tape)

cdef extern from *:
    # A poll that raises leaves its exception set while the C code unwinds. This passes it on.
    """
    static int pending_exception(void) { return -1; }
    """
    int pending_exception() except -1 nogil

ctypedef int (*Stop)(void*) noexcept nogil

cdef double POLL_SECONDS = 0.1


cdef int _check_signals(void* next_poll) except -1 nogil:
    if now() >= (<double*> next_poll)[0]:
        (<double*> next_poll)[0] = now() + POLL_SECONDS
        with gil:
            PyErr_CheckSignals()
    return 0


cdef int _check_watch(void* model) except -1 nogil:
    return (<Model> model).watch.check()


cdef void start_job(Job* job, double* next_poll) noexcept nogil:
    memset(job, 0, sizeof(Job))
    next_poll[0] = now() + POLL_SECONDS
    job.poll.stop, job.poll.context = <Stop> _check_signals, next_poll


cdef int finish_job(Job* job) except -1:
    if job.status == JOB_BAD_INPUT:
        raise ValueError(job.message.decode("ascii"))
    if job.status == JOB_NO_MEMORY:
        raise MemoryError("not enough memory to compile the model")
    if job.status == JOB_INTERRUPTED:
        pending_exception()
    return 0


cdef class Externals:
    """The functions outside a tape, to which its calls go. Threads share it, and it pickles."""

    def prepare(self):
        """Get ready for calls, or raise."""

    cdef double call(self, int signature, int count, double* numbers, const char* flat, bint slopes) noexcept nogil:
        """As `Caller` in csrc/tape/evaluator.h."""
        return NAN

    cdef str describe(self, int signature, double* numbers, const char* flat, bint slopes):
        """Make a call that fails again, and show it with the function's own words on why."""
        raise NotImplementedError


cdef double _call(void* owner, int signature, int count, double* numbers, const char* flat, flag slopes) noexcept nogil:
    return (<Externals> owner).call(signature, count, numbers, flat, slopes)


cdef class Tape:
    """The functions of a problem. A tape never changes: threads may share it, and it pickles."""

    def __init__(self):
        raise TypeError("a Tape comes from read_nl or Graph.compile")

    def __dealloc__(self):
        tape_free(self.data)

    def __reduce__(self):
        saved = PyBytes_FromStringAndSize(NULL, tape_saved_size(self.data))
        tape_save(self.data, PyBytes_AS_STRING(saved))
        return _load, (saved, self.externals)

    @property
    def parameter_count(self):
        return self.data.parameter_count

    def new_model(self, problem=None):
        """Return an evaluator with a workspace of its own. Of the problem, it needs only the parameters."""
        return TapeModel(self, None if problem is None or not self.data.parameter_count else problem.parameters)

    cdef int connect(self, void* evaluator) except -1:
        """Let a new evaluator of this tape make its calls."""
        if self.externals is not None:
            self.externals.prepare()
            (<Evaluator*> evaluator).caller = Caller(_call, <PyObject*> self.externals)
        return 0

    def widened(self):
        """Return the tape in which the parameters are variables, after the others. It is compiled once."""
        cdef Tape wide
        cdef Job job
        cdef double next_poll
        if self.wide is None:
            wide = Tape.__new__(Tape)
            with nogil:
                start_job(&job, &next_poll)
                tape_widen(&job, self.data, &wide.data)
            finish_job(&job)
            wide.externals, self.wide = self.externals, wide
        return self.wide

    def locate_failure(self, x, parameters=None):
        """Return the row (None for the objective) and the operation that is not finite at x, or None if all are.

        Values are looked at first, then first derivatives, then second derivatives.
        """
        cdef TapeModel model = TapeModel(self, parameters)
        cdef Job job
        cdef Failure failure
        cdef double next_poll
        x = np.ascontiguousarray(x, dtype=float)
        if x.shape != (self.data.n,):
            raise ValueError(f"expected {self.data.n} values, got an array of shape {x.shape}")
        start_job(&job, &next_poll)
        locate_failure(&job, model.evaluator, doubles(x), &failure)
        finish_job(&job)
        if failure.row < 0:
            return None
        text = failure.text.decode("ascii").replace("#", f"{failure.parameter:.6g}")
        for argument in failure.arguments:
            text = text.replace("@", f"{argument:.6g}", 1)
        if failure.call_numbers != NULL:
            text = self.externals.describe(
                <int> failure.parameter, failure.call_numbers, failure.call_flat, failure.order > 0)
        prefix = ("", "the derivative of ", "the second derivative of ")[failure.order]
        return None if failure.row == self.data.m else failure.row, prefix + text


def _load(bytes saved, Externals externals=None):
    cdef Tape tape = Tape.__new__(Tape)
    tape.externals = externals
    cdef Job job
    cdef double next_poll
    start_job(&job, &next_poll)
    tape_load(&job, saved, len(saved), &tape.data)
    finish_job(&job)
    return tape


def compile_graph(
    int n, cnp.ndarray op, constant, start, argument, weight, roots, int parameter_count=0, Externals externals=None
):
    """Compile the arrays of a `Graph`. `roots` has the constraints and then the objective."""
    if op.dtype != np.uint8 or not cnp.PyArray_IS_C_CONTIGUOUS(op):
        raise TypeError("expected a contiguous uint8 array")
    if not (len(op) == len(constant) == len(start) - 1 and len(argument) == len(weight) and len(roots) > 0):
        raise ValueError("the graph's arrays differ in length")
    cdef Graph graph = Graph(
        n=n, m=len(roots) - 1, parameter_count=parameter_count, node_count=len(op), argument_count=len(argument),
        op=<unsigned char*> cnp.PyArray_DATA(op), constant=doubles(constant), start=integers(start),
        argument=integers(argument), weight=doubles(weight), roots=integers(roots),
        signature_count=0 if externals is None else externals.signature_count,
    )
    cdef Tape tape = Tape.__new__(Tape)
    tape.externals = externals
    cdef Job job
    cdef double next_poll
    with nogil:
        start_job(&job, &next_poll)
        graph_compile(&job, &graph, &tape.data)
    finish_job(&job)
    return tape


cdef cnp.ndarray _view(Tape tape, int* data, cnp.npy_intp count):
    cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(1, &count, cnp.NPY_INT, data)
    cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
    cnp.set_array_base(array, tape)
    return array


cdef class TapeModel(Model):
    """Evaluates a tape for one solver, and reuses the work done at its last point."""

    cdef Tape tape
    cdef Evaluator* evaluator

    def __init__(self, Tape tape not None, parameters=None):
        cdef TapeData* data = tape.data
        Model.__init__(
            self, data.n, data.m,
            _view(tape, data.jacobian_start, data.m + 1),
            _view(tape, data.jacobian_column, data.jacobian_start[data.m]),
            _view(tape, data.hessian_start, data.n + 1),
            _view(tape, data.hessian_row, data.hessian_start[data.n]),
        )
        self.tape = tape
        self.has_hessian_operator = data.operator_pair_count > 0
        self.linear_constraints = data.constraint_degree <= 1
        self.linear_objective = data.objective_degree <= 1
        self.constant_objective = data.objective_degree == 0
        if data.dense_rows:
            load_gemm()
        self.evaluator = evaluator_new(data, <MatrixProduct> gemm, Poll(<Stop> _check_watch, <PyObject*> self, 0))
        if self.evaluator == NULL:
            raise MemoryError("not enough memory to evaluate the model")
        tape.connect(self.evaluator)
        if data.parameter_count:
            self.set_parameters(parameters)

    def __dealloc__(self):
        evaluator_free(self.evaluator)

    def restart(self, problem):
        if self.tape.data.parameter_count:
            self.set_parameters(problem.parameters)
        return True

    cpdef set_parameters(self, parameters):
        cdef int count = self.tape.data.parameter_count
        cdef cnp.ndarray values = np.ascontiguousarray(() if parameters is None else parameters, dtype=float)
        if cnp.PyArray_SIZE(values) != count:
            raise ValueError(f"the model needs {count} parameters, not {cnp.PyArray_SIZE(values)}")
        evaluator_set_parameters(self.evaluator, doubles(values))

    cdef int values(self, const double* x, double* objective, double* constraints) except -1 nogil:
        return 0 if evaluate_values(self.evaluator, x, objective, constraints) else pending_exception()

    cdef int derivatives(self, const double* x, double* gradient, double* jacobian) except -1 nogil:
        return 0 if evaluate_derivatives(self.evaluator, x, gradient, jacobian) else pending_exception()

    cdef int hessian(self, const double* x, double weight, const double* multipliers, double* entries) except -1 nogil:
        return 0 if evaluate_hessian(self.evaluator, x, weight, multipliers, entries) else pending_exception()

    cdef int add_hessian_product(self, const double* vector, double* product) except -1 nogil:
        add_operator_product(self.evaluator, vector, product)
        return 0
