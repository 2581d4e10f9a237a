"""SciPy's matrix product, loaded when it is first needed: importing it takes longer than most solves."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

ctypedef void (*Gemm)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*,
                      int*) noexcept nogil

cdef Gemm dgemm = NULL


cdef int load_gemm() except -1 nogil:
    """Call this before `gemm`."""
    global dgemm
    if dgemm == NULL:
        with gil:
            from scipy.linalg import cython_blas

            capsule = cython_blas.__pyx_capi__["dgemm"]
            dgemm = <Gemm> PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    return 0


cdef void gemm(char* transpose_a, char* transpose_b, int* m, int* n, int* k, double* alpha, double* a, int* stride_a,
               double* b, int* stride_b, double* beta, double* c, int* stride_c) noexcept nogil:
    dgemm(transpose_a, transpose_b, m, n, k, alpha, a, stride_a, b, stride_b, beta, c, stride_c)
