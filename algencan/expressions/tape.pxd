cdef extern from "tape/tape.h" nogil:
    ctypedef enum JobStatus:
        JOB_DONE, JOB_BAD_INPUT, JOB_NO_MEMORY, JOB_INTERRUPTED

    ctypedef struct Poll:
        int (*stop)(void*) noexcept nogil
        void* context
        long long work

    ctypedef struct Job:
        Poll poll
        JobStatus status
        char[240] message

    ctypedef struct TapeData "Tape":
        int n, m, parameter_count, objective_degree, constraint_degree, operator_pair_count, dense_rows
        int* jacobian_start
        int* jacobian_column
        int* hessian_start
        int* hessian_row


cdef class Externals:
    cdef readonly int signature_count

    cdef double call(self, int signature, int count, double* numbers, const char* flat, bint slopes) noexcept nogil
    cdef str describe(self, int signature, double* numbers, const char* flat, bint slopes)


cdef class Tape:
    cdef TapeData* data
    # What the tape's calls go to, or None.
    cdef readonly Externals externals
    cdef Tape wide

    cdef int connect(self, void* evaluator) except -1


# A job that Ctrl-C can stop, also without the GIL; and the exception for the way in which it ended.
cdef void start_job(Job* job, double* next_poll) noexcept nogil
cdef int finish_job(Job* job) except -1
