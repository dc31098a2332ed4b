cimport cython

cdef int _UNJUDGED, _CALM, _STRESSED, _ONSET_S, _ONSET_PENALTY
cdef int _RELIEF_HALF_S, _CALM_HALF_S, _UNJUDGED_HALF_S, _RELAPSE_HALF_S


@cython.final
cdef class EpisodeDetector:
    cdef readonly bint ongoing
    cdef readonly int start_t, end_t, peak_permille
    cdef int onset_s, relief_half_s

    cpdef bint add(self, int t, int verdict, int stress_permille)
    @cython.locals(was_ongoing=bint)
    cpdef bint close(self)
