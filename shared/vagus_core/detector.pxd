cimport cython

from vagus_core.beats cimport Beat, BeatQueue

cdef int _MAX_FLAT_COUNTS, _RANGE_WINDOW_S, _MIN_RAIL_FRACTION


cdef class Detector:
    cdef readonly BeatQueue beats
    cdef readonly int condition, quality
    cdef int rate_mhz, work_mhz, work_us, sample_us, width, reciprocal
    cdef int[::1] window
    cdef bint started
    cdef int slot, total, level, phase, lag, index, previous, repeats
    cdef readonly bint flat, clipped
    cdef int flat_samples, range_steps, range_count, off_rail_steps, high, low, at_high, at_low

    @cython.locals(sample=int, change=int, level=int, repeats=int, slot=int)
    @cython.locals(total=int, phase=int, previous=int, lag=int)
    cpdef int feed(self, const int[::1] samples, int start, int stop)
    @cython.final
    @cython.locals(both=bint, mostly=bint, lately=bint)
    cdef inline void check_range(self, int sample) noexcept
    cpdef void interrupt(self)
    @cython.locals(slot=int)
    cdef void begin(self, int sample) noexcept
    cdef void step(self, int slope) noexcept
    cdef Beat report(self, int age_us, int quality, bint follows)
