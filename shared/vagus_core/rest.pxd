cimport cython

from vagus_core cimport fixed_point

cdef int _PERCENT, _SEATED, _ACTIVE, _APART, _ASLEEP, _HOLD_S, _FADE_S
cdef int _FALL_S, _FIRST_FALL_S, _RISE_S, _SETTLING_S, _USUAL_S, _AWAY_S, _DIP_S, _DIP_RETURN_S, _RAISED_DIP_RETURN_S
cdef int _MAX_ALLOWANCE, _FIRST_WANDER, _FIRST_WANDER_S, _MAX_WANDER, _WANDER_S
cdef int _MAX_UNSTEADINESS, _UNSTEADINESS_S, _USUAL_UNSTEADINESS_S, _ONSET_S, _RAISED, _STAYS_RAISED_S
cdef int _NEW_LEVEL_HALF_S, _MAX_ACTIVE_HALF_S, _QUIET_RELIEF_HALF_S, _CATCH_UP_S


@cython.final
cdef class RestTracker:
    cdef readonly int rest, usual, learnt_s, wander, hold_s, allowance, margin
    cdef readonly bint quiet
    cdef int dip, unsteadiness, usual_unsteadiness, seated_s, raised_s, level_half_s, catch_up_s, away_s

    cpdef bint held(self)
    cpdef void skip(self)
    @cython.locals(allowance=int, deviation=int, swing=int, usual_margin=int)
    cpdef void add(self, int rate_10s, int rate_30s, int explained, int doing)
    cdef int faded(self, int value) noexcept
    cdef void return_to_usual(self) noexcept
    @cython.locals(limit=int, raised=bint, below=int, return_s=int)
    cdef void weigh(self, int deviation, int allowance, bint active) noexcept
    @cython.locals(wander_s=int, fall_s=int)
    cdef void learn(self, int deviation) noexcept
