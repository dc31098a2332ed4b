cimport cython

cdef int _TURN_PERCENT, _MIN_SWING_PERCENT, _MIN_CYCLE_MS, _MAX_CYCLE_MS, _MAX_CYCLE_PERCENT, _MAX_DETOUR_PERCENT
cdef int _SURE_CYCLES, _MAX_CYCLES, _MAX_HOLD_MS, _LONG_HOLD_MS, _STEADY_CYCLES


@cython.final
cdef class SlowBreathingDetector:
    cdef int hold_ms, cycles, last_cycle_ms, last_ms, extreme_ms, turn_ms, cycle_ms, since_extreme_ms, path_ms, rise_ms
    cdef bint lengthening

    cpdef bint slow(self)
    cpdef void advance(self, int elapsed_ms)
    cpdef void interrupt(self)
    cpdef void add(self, int rr_ms)
    @cython.locals(length_ms=int, fall_ms=int, deep=bint, smooth=bint, even=bint, hold_ms=int)
    cdef void end_cycle(self) noexcept
