cdef void gemm(char* transpose_a, char* transpose_b, int* m, int* n, int* k, double* alpha, double* a, int* stride_a,
               double* b, int* stride_b, double* beta, double* c, int* stride_c) noexcept nogil
cdef int load_gemm() except -1 nogil
