cimport cython

from vagus_core.beats cimport Beat
from vagus_core.detector cimport Detector

cdef int MAX_QUALITY, FLAT, GOOD, LEARNING, NOISE, _WORK_HZ, _STEP_US, _UNITS_A_COUNT, _MIN_HYSTERESIS, _MAX_RESIDUAL
cdef int _SMOOTHING_BITS, _SMOOTHING_STEPS, _SMOOTHING_DELAY, _MIN_PHASE_STEPS, _MAX_PHASE_STEPS, _MIN_TURN_TIMEOUT
cdef int _FLAT_STEPS, _DECAY_SHIFT, _NOISE_SHIFT, _AMPLITUDE_SHIFT, _UNLOCKED_AMPLITUDE_SHIFT, _IRREGULARITY_SHIFT
cdef int _HYSTERESIS, _FULL_CHANGE, _MAX_KEEP_IRREGULARITY, _MAX_LOCK_IRREGULARITY, _MAX_ALLOWANCE
cdef int _INITIAL_IRREGULARITY, _MIN_KEEP_SNR, _MIN_LOCK_SNR, _ALLOWANCE_SNR, _PHASES_TO_LOCK, _MAX_VOTES
cdef int _INVERTED_POLARITY


@cython.final
cdef class BreathPhase(Beat):
    cdef public bint inhaled
    cdef public int amplitude, duration_us


cdef class BreathDetector(Detector):
    cdef list slots
    cdef int[::1] raw, once
    cdef int raw_sum, once_sum, place, noise, usual_amplitude, direction, origin, extreme, elapsed, reached
    cdef int phase_count, last_steps, previous_steps, max_recent_steps, last_amplitude
    cdef int irregularity, polarity, votes, dwell
    cdef bint follows

    @cython.locals(slot=int)
    cpdef BreathPhase take(self)
    @cython.locals(level=int, slot=int)
    cdef void begin(self, int sample) noexcept
    @cython.locals(level=int, usual=int, hysteresis=int)
    cdef void step(self, int slope) noexcept
    @cython.locals(level=int, place=int, limit=int, removed=int)
    cdef int smooth(self, int total) noexcept
    @cython.locals(beyond=bint)
    cdef int side(self, int level) noexcept
    @cython.locals(amplitude=int, length=int, ceiling=int, shift=int)
    cdef void end_phase(self, int level) noexcept
    @cython.locals(change=int, snr=int, irregularity=int, vote=int)
    cdef void assess(self, int amplitude, int length) noexcept
    @cython.locals(larger=int, shift=int)
    cdef int change(self, int one, int other) noexcept
    @cython.locals(phase=BreathPhase)
    cdef void emit(self, int amplitude, int length) noexcept
