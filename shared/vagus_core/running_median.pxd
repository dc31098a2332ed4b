cimport cython


@cython.final
cdef class RunningMedian:
    cdef int[::1] ring, ordered
    cdef int capacity, slot
    cdef readonly int count

    @cython.locals(place=int)
    cpdef void add(self, int value)
    cpdef int median(self)
