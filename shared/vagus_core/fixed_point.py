"""Integer stand-ins for scaling, the square root, the logarithm and the exponential mean."""


def scale(value: int, shift: int) -> int:
    """`value * 2**shift`, rounded."""
    if shift >= 0:
        return value << shift
    return ((value >> (-shift - 1)) + 1) >> 1


def isqrt(value: int) -> int:
    """The square root of 0 to 2**30, rounded down."""
    result = 0
    bit = 1 << 14
    while bit:
        trial = result + bit
        result = trial if trial * trial <= value else result
        bit >>= 1
    return result


def coarse_log2(value: int) -> int:
    """In log units, linear within each octave, so that sizes can be compared across changes of gain."""
    result = 64
    while value >= 32:
        value >>= 1
        result += 16
    while 0 < value < 16:
        value <<= 1
        result -= 16
    return result + value - 16 if value > 0 else 0


def approach(value: int, target: int, steps: int) -> int:
    """One step of an exponential mean: `value` moved 1/`steps` of the way to `target`, rounded."""
    return value + (target - value + (steps >> 1)) // steps
