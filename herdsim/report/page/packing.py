"""Tables as small compressed arrays that the page unpacks on demand (static/page/packing.js)."""

import base64
import json
import zlib

import numpy as np

from herdsim.results.stored_run import Row


def pack_whole(values: np.ndarray) -> Row:
    """Whole numbers from 0 to 2³² − 1, exactly."""
    width = max(1, (int(values.max(initial=0)).bit_length() + 7) // 8)
    # Like bytes of all the numbers go together: the high ones are nearly constant and cost almost nothing.
    planes = b"".join((values >> 8 * byte).astype(np.uint8).tobytes() for byte in range(width))
    # These bytes are noise with runs in it, so a search for repeats would be slow and find none.
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    data = base64.b64encode(deflate.compress(planes) + deflate.flush()).decode()
    return {"shape": list(values.shape), "width": width, "data": data}


def pack_decimal(values: np.ndarray) -> Row:
    """Decimals and NaN, to about five significant digits: the top three bytes of a float32."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return pack_whole((bits + 0x80) >> 8)


def pack_json(value: object) -> str:
    """Anything that JSON can hold."""
    return base64.b64encode(zlib.compress(json.dumps(value).encode())).decode()
