cimport cython

from vagus_core cimport fixed_point

cdef int _PERCENT, _HARD_RATE, _DELIBERATE_HARD_RATE, _MIN_RATE, _MIN_RISE, _HYSTERESIS
cdef int _PAUSE_S, _MAX_SURGE, _RECOVERY_S, _MAX_EFFORT_S, _RECOVERING, _RECOVERED


@cython.final
cdef class EffortTracker:
    cdef readonly bint exerting
    cdef readonly int residue
    cdef int pause_s, effort_s

    cpdef bint ongoing(self)
    cpdef bint recovering(self)
    @cython.locals(hard_rate=int, limit=int)
    cpdef bint test(self, int rate_10s, int rate_30s, int rest, bint deliberate)
    cpdef void add(self, int rise_10s, int rise_30s, bint effort)
    cpdef void skip(self)
