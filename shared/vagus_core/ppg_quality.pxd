cimport cython

from vagus_core cimport fixed_point, ppg_picker
from vagus_core.ppg_template cimport PulseTemplate
from vagus_core.ppg_picker cimport PeakPicker

cdef int MAX_QUALITY, _MISFIT_ORIGIN, _NEUTRAL_MISFIT, _LOCK_EVIDENCE, _ESTABLISHED_EVIDENCE, _MAX_EVIDENCE
cdef int _MAX_SMOOTH_BONUS, _REGULAR_BONUS, _IRREGULARITY_WEIGHT, _MAX_IRREGULAR_PENALTY, _MIN_ARTEFACT_PENALTY
cdef int _MAX_SMOOTH_PENALTY, _MAX_ROUGH_PENALTY, _SIZE_TOLERANCE, _USUAL_DEVIATION, _MIN_PREMATURE_DEFICIT
cdef int _MAX_EXPECTED_DEVIATION, _SMOOTH_ROUGHNESS, _JAGGED_ROUGHNESS, _SMOOTH_MARGIN, _FAMILIAR_MARGIN
cdef int _NEUTRAL_QUALITY, _QUALITY_GAIN, CONFIDENT_QUALITY, _MIN_PUNCTUAL_QUALITY, _MIN_TIMELY_QUALITY
cdef int _MIN_IRREGULAR_QUALITY, _UPSTROKE_HANDICAP, _RECENT_HANDICAP, _MIN_WHOLE_LIKENESS, _MIN_CLARITY
cdef int _MIN_RECENT_CLARITY, _MIN_ALIKE_CLARITY, _NOISY_CLARITY, _CLARITY_SHIFT, _MAX_MEAN_ROUGHNESS, _HISS_ROUGHNESS
cdef int _OUTLINE_MARGIN, _SMOOTHED_HANDICAP, _MIN_SMOOTHED_FIT, _MAX_SMOOTHED_FIT, _NO_FIT, _MIN_SUSTAINED_INTERVAL
cdef int _DOUBLED_QUARTERS, _PREMATURE_EIGHTHS, _MIN_PAUSE_SIXTEENTHS, _MAX_PAUSE_RATIO, _FIRST_WEIGHT
cdef int _UNLOCKED_WEIGHT, _CONFIDENT_WEIGHT, _DOUBTFUL_WEIGHT


cdef int _fit(int correlation) noexcept
cdef int _quality(int fit) noexcept


@cython.final
cdef class SignalQuality:
    cdef PeakPicker picker
    cdef PulseTemplate template
    cdef int evidence, quality, interval, delay_us, recent_clarity, likeness
    cdef bint wide_band, locked, untrained, follows, confident, artefact, clear, clear_interval, premature
    cdef bint provisional, clear_follows, in_rhythm

    cdef void reset(self) noexcept
    @cython.locals(picker=PeakPicker, template=PulseTemplate, correlation=int, fit=int, quality=int, error=int)
    @cython.locals(own_fit=int, outline_fit=int, oversize=int, roughness=int, irregularity=int)
    @cython.locals(smooth=bint, timely=bint, expected=bint, jagged=bint, too_fast=bint, hissing=bint, outlined=bint)
    @cython.locals(unanchored=bint, familiar=bint, good=bint, whole=bint, early=bint, typical=bint)
    cdef void assess(self, int age, bint contiguous) noexcept
    @cython.locals(template=PulseTemplate, in_rhythm=bint, plausible=bint)
    cdef int assess_outline(self, int fit, bint timely, bint hissing) noexcept
    @cython.locals(picker=PeakPicker, worse=int, punctual=bint, doubled=bint, alike=bint)
    cdef void assess_interval(self, int quality, bint timely, bint contiguous) noexcept
    cdef bint is_on_trial(self) noexcept
    @cython.locals(clarity=int, fit=int, clear=bint, whole=bint, paused=bint, usual=bint, picker=PeakPicker)
    cdef void assess_clarity(self, int likeness, bint intact) noexcept
    cdef bint is_established(self) noexcept
