"""What disks do to files, and a cap on memory under which to read them."""

import resource
from contextlib import contextmanager
from pathlib import Path

KINDS = ("empty", "halved", "zeroed", "a block zeroed")


def damage(path, how):
    data = path.read_bytes()
    middle = len(data) // 2
    damaged = {
        "empty": b"",
        "halved": data[:middle],
        "zeroed": bytes(len(data)),
        "a block zeroed": data[:middle] + bytes(len(data) - middle),
    }[how]
    if damaged == data:  # it ended in zeros already
        damaged = data[:-1] + b"\x01"
    path.unlink()  # it may be a hard link
    path.write_bytes(damaged)


@contextmanager
def memory_cap(more_bytes=2**30):
    """Let this process take only so much more address space than it has. Only Linux enforces it."""
    usual = resource.getrlimit(resource.RLIMIT_AS)
    sizes = Path("/proc/self/statm")
    if sizes.exists():
        in_use = int(sizes.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + more_bytes, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, usual)
