"""Arrays in the compact form that `unpack` in script/common.js reads."""

import base64
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

Packed = dict[str, Any]


def packed(values: ArrayLike, bits: Literal[8, 16, 32]) -> Packed:
    """With 8 or 16 bits, in equal steps over their range; whole numbers that fit stay exact.

    With 32 they are floats, which alone can hold NaN.
    """
    array, low, step = np.asarray(values), 0.0, 1.0
    if bits == 32:
        stored = array.astype("<f4")
    else:
        most = 2**bits - 1
        low, high = (float(array.min()), float(array.max())) if array.size else (0.0, 0.0)
        if array.dtype.kind == "f" or high - low > most:
            step = (high - low) / most or 1.0
        stored = np.rint((array - low) / step).astype(f"<u{bits // 8}")
    text = base64.b64encode(stored.tobytes()).decode()
    return {"bits": bits, "shape": array.shape, "low": low, "step": step, "base64": text}
