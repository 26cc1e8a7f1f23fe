"""Names → the keys of random streams."""

import hashlib


def key_of(*names: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(names).encode(), digest_size=8).digest(), "little")
