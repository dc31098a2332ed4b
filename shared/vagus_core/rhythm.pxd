cimport cython

from vagus_core.irregularity cimport IrregularityDetector

cdef int _UNKNOWN, _REGULAR, _ECTOPIC, _IRREGULAR, _WINDOW_BEATS, _ENTER, _LEAVE, _BURST_BEATS, _BURST_ENTER, _FORGET_MS


@cython.final
cdef class RhythmClassifier:
    cdef readonly int rhythm
    cdef IrregularityDetector irregularity
    cdef int history, idle_ms
    cdef bint ectopic, after_aberrant

    cpdef void add(self, int rr_ms, bint premature, bint aberrant)
    cpdef void interrupt(self, int gap_ms)
    @cython.locals(bits=int, count=int)
    cdef int count(self, int beats) noexcept
    @cython.locals(count=int, burst=bint)
    cdef void classify(self) noexcept
