"""A MAX30101, register by register. Each LED gives twice the signal plus 10,000 times the LED's number."""

from array import array

from world import Signal, plan, world

RATES_HZ = (50, 100, 200, 400, 800, 1000, 1600, 3200)


class Chip:
    """A MAX30101, at the level of its registers."""

    def __init__(self):
        self.registers = bytearray(256)
        self.fifo = array("i", range(32))
        self.signal = Signal("light")
        self.made = self.phase = self.then_ms = 0
        self.reset()
        self.registers[0] = 1

    def reset(self):
        for register in range(256):
            self.registers[register] = 0
        self.registers[0xFF] = plan.get("part", 0x15)
        self.count = 0

    def catch_up(self):
        registers = self.registers
        if registers[9] == 7:
            rate_hz = min(RATES_HZ[registers[10] >> 2 & 7], plan.get("silent_limit_hz", 3200))
            self.phase += (world.now_ms - self.then_ms) * rate_hz * plan.get("clock_percent", 100)
        self.then_ms = world.now_ms
        while self.phase >= 100_000 << (registers[8] >> 5):
            self.phase -= 100_000 << (registers[8] >> 5)
            if self.count < 32:
                self.fifo[registers[4]] = self.signal.at(self.made)
                registers[4] = (registers[4] + 1) % 32
                self.count += 1
            else:
                registers[5] = min(registers[5] + 1, 31)
            self.made += 1
        if world.brown_out:
            world.brown_out = False
            self.reset()
            registers[0] = 1

    def write(self, register, value):
        self.catch_up()
        if register == 10:
            while RATES_HZ[value >> 2 & 7] > plan.get("limit_hz", 3200):
                value -= 4
        self.registers[register] = value
        if register == 9 and value & 0x40:
            self.reset()
        if register in (4, 6):
            self.count = (self.registers[4] - self.registers[6]) % 32

    def read(self, register, into):
        self.catch_up()
        registers = self.registers
        if register != 7:
            for at in range(len(into)):
                into[at] = registers[register + at]
            if register == 0:
                registers[0] = 0
            return
        assert self.count
        for slot in range(4):
            led = registers[0x11 + slot // 2] >> slot % 2 * 4 & 7
            if not led:
                assert len(into) == 3 * slot
                break
            lit = registers[0x0B + led] > 0
            if plan.get("swapped") and led < 3:
                led = 3 - led
            value = (self.fifo[registers[6]] * plan.get("gain", 2) + 10_000 * led) * lit
            value = min(value, 0x3FFFF) | 0xFC0000  # The top bits mean nothing.
            for byte in range(3):
                into[3 * slot + byte] = value >> 16 - 8 * byte & 0xFF
        registers[5] = 0
        registers[6] = (registers[6] + 1) % 32
        self.count -= 1
