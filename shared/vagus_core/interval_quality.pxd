cimport cython

from vagus_core cimport fixed_point

cdef int MAX_QUALITY, _HISTORY, _LONGEST_MS, _MAX_COUNT, _RESTART_GAP_MS, _MIN_RR_MS, _REFRACTORY_MS, _VERY_SHORT_MS
cdef int _SHORT_MS, _SWAYING_MS, _SLOW_LIMIT_MS, _MAX_RR_MS, _MAX_PAUSE_MS, _STEADY_SHARE, _IMPOSSIBLE_EVIDENCE
cdef int _REFRACTORY_EVIDENCE, _VERY_SHORT_EVIDENCE, _JUMP_EVIDENCE, _LEAP_EVIDENCE, _FAMILIAR_COUNT, _SHORT_RELIEF
cdef int _ORDINARY_RELIEF, _STEADY_RELIEF, _JUNK_EVIDENCE, _MAX_JUNK_EVIDENCE, _FIRST_INTERVALS, _FIRST_JUNK_EVIDENCE
cdef int _STUCK_RUN, _FAST_STUCK_RUN, _MAX_QUALITY_LOSS, _RUN_EVIDENCE, _SINGLE_RELIEF, _HELD_EVIDENCE
cdef int _MAX_HELD_EVIDENCE, _BEAT_STEP_SHARE, _REPEATED_STEP_SHARE, _COARSE_STEP_MS, _ROUNDINGS, _FAMILIAR_DISCOUNT
cdef int _MAX_MATCH_EVIDENCE, _WHOLE_RATE_EVIDENCE, _MAX_WHOLE_RATE_EVIDENCE, _MISMATCH_RELIEF, _JITTER_SHARE
cdef int _MAX_SMOOTH_GAIN, _MAX_ROUGH_RELIEF, _SMOOTH_EVIDENCE, _MAX_SMOOTH_EVIDENCE, _FINE_STEP_MS
cdef int _FIRST_CONSTANT_RUN, _CONSTANT_RUN, _MINUTE_MS, _TICKS_PER_S, _CLOCKS, _MIN_CLOCK_RUN


@cython.locals(bpm=int, exact=int, divisor=int)
cdef bint _is_whole_rate(int rr_ms, int rounding) noexcept


@cython.final
cdef class IntervalQuality:
    cdef readonly bint implausible, averaged, junk, held, repeated, whole_rate, smooth
    cdef readonly int quality
    cdef int[::1] recent, steps, clocks_hz, clock_slack, clock_runs, rounding_evidence
    cdef int at, step_at, count, run, gap_ms, junk_evidence, run_evidence, smooth_evidence

    @cython.locals(last=int, step=int, least_step=int, index=int, coarse=bint, constant=bint)
    cpdef void add(self, int rr_ms)
    @cython.locals(index=int)
    cpdef void interrupt(self, int gap_ms)
    cdef int before(self, int age) noexcept
    @cython.locals(count=int, index=int)
    cdef int count_like(self, int rr_ms, int tolerance_ms) noexcept
    @cython.locals(coarse=bint, clock=int, rate_hz=int, error=int, fits=bint)
    cdef bint fits_clock(self, int rr_ms) noexcept
    @cython.locals(last=int, tolerance=int, sway=int, shorter=int, longer=int, stuck=bint, evidence=int, threshold=int)
    cdef void test_junk(self, int rr_ms) noexcept
    cdef void test_runs(self, int step, int least_step, bint coarse) noexcept
    @cython.locals(total=int, count=int, index=int)
    cdef bint steps_like_beats(self, int rr_ms) noexcept
    @cython.locals(bounded=int, gain=int, most=int, rounding=int, evidence=int)
    cdef void test_whole_rate(self, int rr_ms, bint coarse) noexcept
    @cython.locals(last=int, step=int, earlier=int, allowed=int, error=int, gain=int)
    cdef void test_smoothness(self, int rr_ms, bint coarse) noexcept
