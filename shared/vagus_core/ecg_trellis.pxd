cimport cython

from vagus_core.ecg_filter cimport Candidate

cdef int _CAPACITY, _REFRACTORY_US, _FORBIDDEN_COST, SPIKE_EXCESS, _MAX_PENALISED_EXCESS, _MAX_USUAL_DEFICIT
cdef int _SCORE_OFFSET, _SPIKE_PENALTY, _EXCESS_WEIGHT, _DEFICIT_WEIGHT, _SNR_WEIGHT, _MAX_SCORED_SNR, _MATCH_WEIGHT
cdef int _MIN_SCORED_MATCH, _T_WINDOW_MS, _MAX_T_EXCESS, _MIN_QRS_BLUNTNESS, _T_BLUNTNESS_MARGIN, _T_WAVE_WEIGHT
cdef int _RR_WEIGHT, _LATE_WEIGHT, _MAX_LATE_EIGHTHS, _MAX_PREMATURE_COST, _SHORT_RR_MS, _SHORT_RR_WEIGHT
cdef int _UNKNOWN_RR_MS, _INITIAL_RR_MS, _INITIAL_SPREAD_MS, _MAX_RR_MS, _WARM_UP_INTERVALS, _MAX_RR_ERROR_MS
cdef int _RR_SHIFT


@cython.final
cdef class CandidateTrellis:
    cdef list peaks
    cdef Candidate last
    cdef bint anchored
    cdef int first, count, size, rr_ms, intervals, spread_ms, rr_penalty

    cdef Candidate at(self, int place)
    cdef void drop(self, int count) noexcept
    @cython.locals(excess=int, score=int)
    cdef int score(self, Candidate peak, int size) noexcept
    @cython.locals(peak=Candidate, place=int)
    cdef void add(self) noexcept
    @cython.locals(excess=int)
    cdef int t_wave_penalty(self, Candidate before, Candidate peak) noexcept
    @cython.locals(late_ms=int)
    cdef int pause_cost(self, int interval_ms) noexcept
    @cython.locals(interval_ms=int, cost=int)
    cdef int interval_cost(self, Candidate before, Candidate peak) noexcept
    @cython.locals(peak=Candidate, before=Candidate, best=int, earlier=int, total=int)
    cdef void link(self, int place, int size) noexcept
    @cython.locals(place=int)
    cdef void relink(self) noexcept
    @cython.locals(chosen=int)
    cdef int backtrack(self, int end) noexcept
    @cython.locals(end=int, best=int, place=int, peak=Candidate, total=int)
    cdef int solve(self, int size, int now_us) noexcept
    @cython.locals(largest=Candidate, place=int)
    cdef Candidate largest(self, Candidate other_than)
    @cython.locals(error_ms=int, half=int)
    cdef void accept(self, Candidate peak) noexcept
