cimport cython

from vagus_core cimport fixed_point

cdef int _TERMS, _STEP_UNIT, _MIN_RR_MS, _MAX_RR_MS, _FAST_RR_MS, _SLOW_RR_MS, _HISTORY, _MAX_NOVELTY, _JUMP, _LEAP
cdef int _MAX_LEAP, _MAX_ASYMMETRY, _MEAN_SHIFT, _ONSET, _OFFSET, _FLOOR, _START, _KNOWN_STEPS, _KNOWN_MS, _FORGET_MS


@cython.locals(size=int)
cdef int _step(int from_ms, int to_ms) noexcept


@cython.final
cdef class IrregularityDetector:
    cdef readonly bint known, irregular
    cdef readonly int log_odds
    cdef readonly int[::1] terms
    cdef int[::1] weights, steps
    cdef int at, idle_ms, last_ms, before_ms, count, seen_ms

    @cython.locals(index=int)
    cpdef void reset(self)
    cpdef void add(self, int rr_ms)
    cpdef void interrupt(self, int gap_ms)
    @cython.locals(step=int, terms="int[::1]")
    cdef void measure(self, int rr_ms) noexcept
    @cython.locals(steps="int[::1]", at=int, first=int, second=int, third=int, nearest=int, lag=int, distance=int)
    cdef int novelty(self) noexcept
    @cython.locals(evidence=int, index=int)
    cdef void decide(self, int rr_ms) noexcept
