"""Names → the keys of random streams."""

import hashlib


def key_of(*names: object) -> int:
    """A 64-bit key that depends on `names` alone, and is the same in every process and on every machine."""
    digest = hashlib.blake2b(repr(names).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")
