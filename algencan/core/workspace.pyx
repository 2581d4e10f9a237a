"""Zeroed memory that lives as long as its owner, so that inner loops allocate nothing."""

cimport numpy as cnp
from libc.stdlib cimport calloc, free

from algencan.core.vectors cimport copy
from algencan.linalg.arrays cimport zero_doubles

cnp.import_array()

cdef size_t HEADER = 16  # holds the link to the previous block, and keeps the data aligned
cdef size_t SHARED_BLOCK = 8192

# Small arrays share a block, so that a small solve touches few pages. A sanitizer needs each in its own.
cdef extern from *:
    """
    #ifdef CYTHON_WITHOUT_ASSERTIONS
    #define SHARE_BLOCKS 1
    #else
    #define SHARE_BLOCKS 0
    #endif
    """
    bint SHARE_BLOCKS


cdef class Workspace:
    def __dealloc__(self):
        cdef void** block
        while self.newest != NULL:
            block = self.newest
            self.newest = <void**> block[0]
            free(block)

    cdef void* take(self, size_t size) except NULL:
        if size > SHARED_BLOCK // 8 or not SHARE_BLOCKS:
            return self.new_block(size)
        size = (size + HEADER - 1) // HEADER * HEADER
        if self.room == NULL or size > self.room_size:
            self.room, self.room_size = <char*> self.new_block(SHARED_BLOCK), SHARED_BLOCK
        self.room, self.room_size = self.room + size, self.room_size - size
        return self.room - size

    cdef void* new_block(self, size_t size) except NULL:
        cdef void** block = <void**> calloc(HEADER + size, 1)
        if block == NULL:
            raise MemoryError(f"can't allocate a workspace of {size} bytes")
        block[0] = self.newest
        self.newest = block
        return <char*> block + HEADER

    cdef double* doubles(self, size_t count) except NULL:
        return <double*> self.take(count * sizeof(double))

    cdef int* integers(self, size_t count) except NULL:
        return <int*> self.take(count * sizeof(int))


cdef cnp.ndarray exported(int count, const double* values):
    cdef cnp.ndarray array = zero_doubles(count)
    copy(count, values, <double*> cnp.PyArray_DATA(array))
    return array
