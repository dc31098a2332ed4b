cimport cython

from vagus_core cimport fixed_point
from vagus_core.ppg_filter cimport UpstrokeFilter

cdef int _POINTS, _LEAD_STEPS, _UNIT_NORM, _MAX_DELAY_US


@cython.final
cdef class PulseTemplate:
    cdef int[::1] mean_pulse, pulse, delays
    cdef int roughness, usual_roughness

    @cython.locals(mean=int, point=int, peak=int, gain=int, energy=int, product=int, changes=int, change=int, at=int)
    cdef int correlate(self, UpstrokeFilter upstrokes, int age) noexcept
    @cython.locals(point=int, total=int)
    cdef int delay_us(self) noexcept
    @cython.locals(point=int)
    cdef void update(self, int weight) noexcept
