cimport cython

from vagus_core cimport fixed_point
from vagus_core.ppg_filter cimport UpstrokeFilter

cdef int _TAIL_START, _TAIL_POINTS, _MIN_COUPLING, _FOOT_LEAD, _FLANK_POINTS, _FALL_LAG, _DIASTOLE, _MIN_PAUSE
cdef int _COUPLING_TOLERANCE, _NEWEST_RISE, _STEADY_SIXTEENTHS, _MIN_PAUSE_SIXTEENTHS, _MIN_DOUBLED_SIXTEENTHS
cdef int _MAX_DOUBLED_SIXTEENTHS, _MAX_COUPLING_SIXTEENTHS, _MIN_STEADY, _MAX_PATTERN, _MAX_UNCLEAR, _MAX_UNEXPLAINED
cdef int _UNIT, _MAX_RISE, _MIN_DOUBLED_EXCESS, _MIN_PAUSE_EXCESS, _MIN_DIASTOLIC_RISE, _NOISE_QUARTERS
cdef int _MIN_EARLY_EXCESS, _EARLY_NOISE_FACTOR, _FALL_DECAY, _LEARNING_SHIFT


@cython.final
cdef class PrematurePulseFinder:
    cdef UpstrokeFilter upstrokes
    cdef short[::1] usual, tail
    cdef int usual_points, deviation, period, last_interval, steady, unclear, unexplained, candidate, since_candidate

    cdef void reset(self) noexcept
    cdef bint is_doubled(self, int interval) noexcept
    @cython.locals(steady=bint, doubled=bint, slowing=bint, after_short=bint)
    cdef void learn(self, int age, int interval, bint clear, bint explained) noexcept
    @cython.locals(points=int, total=int, point=int, change=int, mean=int)
    cdef void learn_tail(self, int age, int interval) noexcept
    @cython.locals(upstrokes=UpstrokeFilter, unit=int, points=int, point=int, rise=int)
    cdef int read_tail(self, int age, int interval) noexcept
    @cython.locals(point=int, unit=int, excess=int)
    cdef bint exceeds_tail(self, int age, int offset) noexcept
    @cython.locals(coupling=int, repeated=bint)
    cdef int search(self, int age, int interval, bint ended) noexcept
    @cython.locals(highest=int, found=int, newer=int, rise=int, last=int)
    cdef int next_pulse(self, int age, int oldest) noexcept
    @cython.locals(points=int, known=int, point=int, best=int, last=int, coupling=int, excess=int, flanks=int)
    @cython.locals(expected=int, doubled=bint)
    cdef int search_tail(self, int age, int interval, bint ended) noexcept
    @cython.locals(upstrokes=UpstrokeFilter, best=int, coupling=int, offset=int, rise=int, drop=int)
    cdef int search_diastole(self, int age, int latest) noexcept
