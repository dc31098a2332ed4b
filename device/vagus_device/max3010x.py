"""The MAX30102 and MAX30101 pulse sensors. They sample on their own clock, into a FIFO that the main loop empties."""

from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

from machine import I2C

from vagus_core import wire
from vagus_device import SetupError
from vagus_device.ring import RingBuffer

ADDRESS = 0x57
PART = 0x15
FIFO_DEPTH = 32
BITS = 18

# Registers
STATUS = 0x00
WRITE_POINTER = 0x04
OVERFLOW = 0x05
READ_POINTER = 0x06
DATA = 0x07
FIFO_CONFIG = 0x08
MODE = 0x09
CONVERTER = 0x0A
CURRENTS = 0x0C
SLOTS = 0x11
PART_ID = 0xFF

POWER_READY = 0x01
RESET = 0x40
SHUTDOWN = 0x80
MULTI_LED = 7
RANGE_16384_NA = 3 << 5
PULSE_215_US = 2  # The longest pulse leaves no time for three LEDs at the higher rates.
RATES_HZ = (50, 100, 200, 400, 800, 1000, 1600, 3200)
SLOT_CODES = {"red": 1, "infrared": 2, "green": 3}
SIGNALS = {"red": wire.PPG_RED, "infrared": wire.PPG_INFRARED, "green": wire.PPG_GREEN}

MEASURE_MS = 2000
SAMPLE_TIMEOUT_MS = 500  # A chip that gives nothing for this long is set up again.


class Max3010x:
    """The I2C driver of a MAX30102 or MAX30101."""

    def __init__(self, bus: I2C, lights: "tuple[str, ...]", rate_hz: int, current_ma: float, swapped: bool) -> None:
        self.bus = bus
        self.byte = bytearray(1)
        self.pointers = bytearray(3)
        self.sample = bytearray(3 * len(lights))
        codes = [SLOT_CODES[light] for light in lights]
        codes = [3 - code if swapped and code < 3 else code for code in codes] + [0, 0, 0]
        self.setup = [
            (FIFO_CONFIG, 1 << 5),  # The mean of two. No roll-over, so a full FIFO keeps its oldest samples.
            (CONVERTER, RANGE_16384_NA | RATES_HZ.index(2 * rate_hz) << 2 | PULSE_215_US),
            (SLOTS, codes[0] | codes[1] << 4),
            (SLOTS + 1, codes[2]),
        ]
        self.setup += [(CURRENTS + code - 1, round(current_ma * 5)) for code in codes if code]
        self.setup += [(MODE, MULTI_LED), (WRITE_POINTER, 0), (OVERFLOW, 0), (READ_POINTER, 0)]
        try:
            if self.read(PART_ID) != PART:
                raise SetupError("the pulse sensor is not a MAX30102 or MAX30101: a MAX30100 does not work")
            self.write(MODE, RESET)
            sleep_ms(10)
            self.configure()
            self.rate_mhz = self.measure_rate()
        except OSError:
            raise SetupError("no MAX3010x answers: check its power, SDA_PIN and SCL_PIN, or set LIGHTS = ()")
        self.ring = RingBuffer(tuple(SIGNALS[light] for light in lights), self.rate_mhz, BITS)
        self.responding = True
        self.configured = False  # So the first poll empties the FIFO of what came during the set-up.
        self.last_sample_ms = self.counted_ms = ticks_ms()
        self.remainder = 0  # Millionths of a sample.

    def read(self, register: int) -> int:
        self.bus.readfrom_mem_into(ADDRESS, register, self.byte)
        return self.byte[0]

    def write(self, register: int, value: int) -> None:
        self.byte[0] = value
        self.bus.writeto_mem(ADDRESS, register, self.byte)

    def configure(self) -> None:
        self.read(STATUS)  # Clears POWER_READY.
        for register, value in self.setup:
            self.write(register, value)

    def fifo_count(self) -> int:
        """Samples in the FIFO. Leaves the overflow count in `pointers[1]`, because taking a sample clears it."""
        pointers = self.pointers
        self.bus.readfrom_mem_into(ADDRESS, WRITE_POINTER, pointers)
        return FIFO_DEPTH if pointers[1] else (pointers[0] - pointers[2]) % FIFO_DEPTH

    def measure_rate(self) -> int:
        """The chip lowers a rate that it cannot keep, not always saying so, and its clock is no crystal."""
        stated_mhz = RATES_HZ[self.read(CONVERTER) >> 2 & 7] * 1000 >> min(self.read(FIFO_CONFIG) >> 5, 5)
        began_ms, first_us, last_us, count = ticks_ms(), ticks_us(), ticks_us(), -1
        while ticks_diff(ticks_ms(), began_ms) < MEASURE_MS:
            if self.fifo_count():
                last_us = ticks_us()
                if count < 0:
                    first_us = last_us
                count += 1
                self.bus.readfrom_mem_into(ADDRESS, DATA, self.sample)
            sleep_ms(1)
        rate_mhz = round(count * 1e9 / ticks_diff(last_us, first_us)) if count > 0 else 0
        if abs(rate_mhz - stated_mhz) <= stated_mhz // 1000:  # As close as this can tell.
            rate_mhz = stated_mhz
        if rate_mhz < 25_000:
            raise SetupError(f"the MAX3010x gives {rate_mhz // 1000} samples a second: try another LIGHT_RATE_HZ")
        return rate_mhz

    def start(self) -> None:
        self.counted_ms = ticks_ms()

    def stop(self) -> None:
        try:
            self.write(MODE, SHUTDOWN)
        except OSError:
            pass

    def poll(self) -> None:
        """Empties the FIFO. After a loose wire or a brown-out, it counts the time lost and sets the chip up again."""
        try:
            if self.configured and not self.read(STATUS) & POWER_READY and self.drain():
                return
            self.configure()
            self.configured = self.responding = True
            self.last_sample_ms = ticks_ms()
        except OSError:
            self.configured = self.responding = False
        self.ring.lose(self.due())

    def drain(self) -> bool:
        """Says whether the chip is still sampling."""
        count = self.fifo_count()
        if not count:
            return ticks_diff(ticks_ms(), self.last_sample_ms) < SAMPLE_TIMEOUT_MS
        lost = self.pointers[1]
        for _ in range(count):
            self.bus.readfrom_mem_into(ADDRESS, DATA, self.sample)
            self.ring.put(self.value(0), self.value(3), self.value(6))
        due = self.due()
        if lost:
            # The chip stops counting at 31.
            self.ring.lose(max(lost, due - FIFO_DEPTH) if lost == FIFO_DEPTH - 1 else lost)
        self.last_sample_ms = self.counted_ms
        self.remainder = 0
        return True

    def due(self) -> int:
        """Samples that the chip should have made since the last call."""
        now_ms = ticks_ms()
        elapsed_ms = ticks_diff(now_ms, self.counted_ms)
        self.counted_ms = now_ms
        count = 0
        while elapsed_ms > 0:  # A second at a time, to keep the product small.
            self.remainder += min(elapsed_ms, 1000) * self.rate_mhz
            count += self.remainder // 1_000_000
            self.remainder %= 1_000_000
            elapsed_ms -= 1000
        return count

    def value(self, at: int) -> int:
        sample = self.sample
        return (sample[at] & 3) << 16 | sample[at + 1] << 8 | sample[at + 2] if at < len(sample) else 0
