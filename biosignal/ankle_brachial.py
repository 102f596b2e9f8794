"""The ankle-brachial index and its categories (AHA/ACC 2016)."""

import math

ABNORMAL_ABI, BORDERLINE_ABI, NONCOMPRESSIBLE_ABI = 0.90, 0.99, 1.40
"""An index is abnormal up to the first, borderline up to the second, and noncompressible above the third."""
_UPPER_LIMITS = {"abnormal": ABNORMAL_ABI, "borderline": BORDERLINE_ABI, "normal": NONCOMPRESSIBLE_ABI}


def abi_of(ankle_mmhg: float, arm_mmhg: float) -> float:
    """Rounded half up, as by hand: round() takes 0.905 down, into another category."""
    return math.floor(100 * ankle_mmhg / arm_mmhg + 0.5) / 100


def abi_category(index: float) -> str:
    rounded = abi_of(index, 1)
    return next((name for name, limit in _UPPER_LIMITS.items() if rounded <= limit), "noncompressible")
