cimport cython

from vagus_core.running_median cimport RunningMedian

cdef int _NONE, _HELD, _NORMAL, _PREMATURE, _ABERRANT, _EXTRA, _MISSED, _LATE, _DOUBTFUL, _NO_SHAPE
cdef int _MIN_NN_MS, _MAX_NN_MS, _FIRST_TYPICAL_MS, _MAX_FIRST_JUMP, _TYPICAL_BEATS, _MIN_TYPICAL_BEATS, _STEP_BEATS
cdef int _MIN_STEP_BEATS, _TOLERANCE_STEPS, _WARY_TOLERANCE_STEPS, _WARY_BEATS, _MIN_TOLERANCE, _MAX_TOLERANCE
cdef int _SHAPE_TOLERANCE, _LATE_ALWAYS_NORMAL, _LATE_NEVER_NORMAL, _TEMPLATES, _VOTE, _VOTE_SHIFT, _NORMAL_VOTE_SHIFT
cdef int _MAX_EXTRA_MS, _REFRACTORY_MS, _MISFIT_WEIGHT, _OWN_MISFITS, _MAX_MISFITS, _MIN_SLOW_RUN


@cython.final
cdef class BeatAnnotator:
    cdef readonly int settled, typical_ms
    cdef readonly bint aberrant
    cdef public bint irregular
    cdef RunningMedian pair_means, steps
    cdef int[::1] votes
    cdef int wary, misfits, long_run, low_ms, high_ms, tolerance_ms, held_ms, held_template
    cdef int last_ms, last_nn_ms, drop_ms, last_label, since_ectopic
    cdef bint held_quiet, follows_extra

    @cython.locals(label=int, split=bint)
    cpdef int add(self, int rr_ms, int template, bint quiet)
    cpdef void release(self)
    @cython.locals(typical=int, last=int, tolerance=int)
    cdef void expect(self) noexcept
    @cython.locals(most=int, other=int)
    cdef bint is_aberrant(self, int template, bint quiet) noexcept
    @cython.locals(label=int)
    cdef int classify(self, int rr_ms, int template, bint quiet) noexcept
    @cython.locals(unlike=bint)
    cdef int classify_start(self, int rr_ms) noexcept
    @cython.locals(high=int, tolerance=int, aberrant=bint, limit=int, doubled=bint)
    cdef int classify_against_expectation(self, int rr_ms, int template, bint quiet) noexcept
    @cython.locals(normal_ms=int, error_ms=int, fits=bint)
    cdef bint loses_beats(self, int rr_ms) noexcept
    @cython.locals(early_ms=int, both_ms=int, expected_ms=int, whole=bint, split=bint, real=bint, known=bint)
    cdef bint settle(self, int rr_ms) noexcept
    @cython.locals(is_long=bint, ectopic=bint, other=int)
    cdef void learn(self, int rr_ms, int template, int label) noexcept
