cimport cython


cdef int scale(int value, int shift) noexcept
@cython.locals(result=int, bit=int, trial=int)
cdef int isqrt(int value) noexcept
@cython.locals(result=int)
cdef int coarse_log2(int value) noexcept
cdef int approach(int value, int target, int steps) noexcept
