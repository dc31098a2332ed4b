cimport cython

from vagus_core cimport fixed_point, ppg_picker
from vagus_core.ppg_template cimport PulseTemplate
from vagus_core.ppg_picker cimport PeakPicker

cdef int MAX_QUALITY, _MISFIT_ORIGIN, _NEUTRAL_MISFIT, _LOCK_EVIDENCE, _ESTABLISHED_EVIDENCE, _MAX_EVIDENCE
cdef int _MAX_SMOOTH_BONUS, _REGULAR_BONUS, _IRREGULARITY_WEIGHT, _MAX_IRREGULAR_PENALTY, _MIN_ARTEFACT_PENALTY
cdef int _MAX_SMOOTH_PENALTY, _MAX_ROUGH_PENALTY, _SIZE_TOLERANCE, _MAX_EXPECTED_DEVIATION, _SMOOTH_ROUGHNESS
cdef int _JAGGED_ROUGHNESS, _SMOOTH_MARGIN, _FAMILIAR_MARGIN, _NEUTRAL_QUALITY, _QUALITY_GAIN, CONFIDENT_QUALITY
cdef int _MIN_PUNCTUAL_QUALITY, _MIN_TIMELY_QUALITY, _MIN_IRREGULAR_QUALITY, _MIN_SUSTAINED_INTERVAL
cdef int _DOUBLED_QUARTERS, _FIRST_WEIGHT, _UNLOCKED_WEIGHT, _CONFIDENT_WEIGHT, _DOUBTFUL_WEIGHT


@cython.final
cdef class SignalQuality:
    cdef PeakPicker picker
    cdef PulseTemplate template
    cdef int evidence, quality, interval, delay_us
    cdef bint wide_band, locked, untrained, follows, confident, artefact

    cdef void reset(self) noexcept
    @cython.locals(picker=PeakPicker, template=PulseTemplate, correlation=int, fit=int, quality=int)
    @cython.locals(error=int, worse=int)
    @cython.locals(smooth=bint, timely=bint, expected=bint, jagged=bint, too_fast=bint, doubled=bint)
    @cython.locals(unanchored=bint, familiar=bint, punctual=bint, good=bint, roughness=int, irregularity=int)
    cdef void assess(self, int age, bint contiguous) noexcept
    cdef bint is_established(self) noexcept
