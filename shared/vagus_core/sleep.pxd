cimport cython

from vagus_core cimport fixed_point

cdef int _PERCENT, _EPOCH_S, _MIN_RATE_S, _MAX_GAP_EPOCHS, _FALL, _MAX_FOR, _MAX_AGAINST, _STEADY, _STEADY_POINTS
cdef int _TYPICAL_REST, _TYPICAL_S, _MIN_LEARNT_S, _STILL_POINTS, _STIRRED_POINTS, _SHARE_ONE, _SHARE_EPOCHS
cdef int _LYING_POINTS, _ASLEEP_POINTS, _MAX_POINTS, _PLAINLY_AWAKE, _WAKING_EPOCHS, _UP_EPOCHS


@cython.final
cdef class SleepDetector:
    cdef readonly bint asleep
    cdef int points, waking, gaps, last_rate, stirred_share, waking_epochs
    cdef int seconds, rate, rate_s, sensed_s, up_s, lying_s
    cdef bint stirred

    cdef void start_epoch(self) noexcept
    cpdef void add_rate(self, int rate)
    cpdef void add_movement(self, bint stirred)
    @cython.locals(points=int)
    cpdef void advance(self, int usual, int learnt_s, bint up, bint lying)
    @cython.locals(reference=int, points=int, steady=bint)
    cdef int heart_points(self, int usual, int learnt_s) noexcept
    @cython.locals(target=int)
    cdef int movement_points(self) noexcept
    cdef void weigh(self, int points, int waking) noexcept
