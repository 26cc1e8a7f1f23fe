"""How far a run is: a bar on a terminal, or a few plain lines in a log."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

from herdsim.findings import visible

# The rule that opens each stage, its name, and the share of the bar that is behind it.
STAGES = {
    "read_genotypes": ("Reading the inputs", 0.0),
    "compile_kernels": ("Compiling the model, if this is its first use", 0.0),
    "infer_genotypes": ("Inferring genotypes from the pedigree", 0.1),
    "plan_sires": ("Planning the sires", 0.2),
    "simulate": ("Simulating", 0.3),
    "aggregate": ("Writing the tables and reports", 0.85),
}
SECONDS_BETWEEN_LINES = 60
BAR = 24


class Progress(logging.Handler):
    """Listens to the events that Snakemake offers to logger plugins."""

    def __init__(self, screen: TextIO | None) -> None:
        super().__init__()
        self.screen = screen
        self.is_bar = bool(screen and screen.isatty() and os.environ.get("TERM") != "dumb")
        self.errors: list[str] = []
        self.interrupted = False
        self.done = 0
        self._share = 0.0
        self._stages: set[str] = set()
        self._running: dict[int, str] = {}
        self._simulating_from: int | None = None
        self._started = self._last_line = time.monotonic()
        self._quarter = 0

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        event = str(getattr(record, "event", ""))
        if event == "job_info":
            self._job_started(fields)
        elif event == "job_finished":
            self._running.pop(fields["job_id"], None)
        elif event == "progress":
            self._advance(fields["done"], fields["total"])
        elif event == "job_error":
            self.errors.append(
                f"the step {fields.get('rule_name')} stopped without a message, as when it is killed for "
                "want of memory or time. Raise `batches`, or run on fewer cores or a larger machine."
            )
        elif "on user request" in record.getMessage():
            self.interrupted = True
        elif record.levelno >= logging.ERROR and not self.errors:  # later ones follow from the first
            self.errors.append(record.getMessage().strip())

    def _job_started(self, job: dict[str, Any]) -> None:
        rule = job["rule_name"]
        self._running[job["jobid"]] = job.get("rule_msg") or rule
        if rule == "simulate" and self._simulating_from is None:
            self._simulating_from = self.done
        if rule in STAGES and rule not in self._stages:
            self._stages.add(rule)
            self._share = max(self._share, STAGES[rule][1])
            self._line(STAGES[rule][0])

    def _advance(self, done: int, total: int) -> None:
        self.done = done
        if self._simulating_from is None:  # the jobs cannot be counted until the farms are read
            self._share = max(self._share, min(0.04 * done, STAGES["simulate"][1]))
            return
        behind = STAGES["simulate"][1]
        part = (done - self._simulating_from) / max(1, total - self._simulating_from)
        self._share = max(self._share, behind + (1 - behind) * part)
        quarter = int(4 * part)
        if self._quarter < quarter < 4 and time.monotonic() - self._last_line > SECONDS_BETWEEN_LINES:
            self._quarter = quarter
            self._line(f"{done} of {total} jobs done")

    def _line(self, text: str) -> None:
        self._last_line = time.monotonic()
        if not self.is_bar:
            self._write(f"{self._clock()}  {text}\n")

    def draw(self) -> None:
        if self.screen and self.is_bar and self._stages:
            full = int(BAR * self._share)
            doing = next(iter(self._running.copy().values()), "")
            line = f"[{'#' * full:-<{BAR}}] {self._share:4.0%} {self._clock()}  {doing}"
            width = os.get_terminal_size(self.screen.fileno()).columns or 80
            self._write(f"\r{line[: width - 1]}\x1b[K")

    def erase(self) -> None:
        if self.is_bar:
            self._write("\r\x1b[K")

    def _clock(self) -> str:
        return "{}:{:02}".format(*divmod(int(time.monotonic() - self._started), 60))

    def _write(self, text: str) -> None:
        if self.screen:
            with suppress(OSError):  # a closed terminal must not stop the run
                self.screen.write(text)
                self.screen.flush()


@contextmanager
def following(log: Path, in_full: bool) -> Iterator[Progress]:
    """Add all that this process and its jobs print to the log, and show either that or the progress."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        file = undo.enter_context(log.open("ab", buffering=0))
        file.write(f"\n==== herdsim run, {datetime.now():%Y-%m-%d %H:%M:%S} ====\n".encode())
        news = undo.enter_context(log.open(encoding="utf-8", errors="replace"))
        news.seek(0, os.SEEK_END)
        screen = undo.enter_context(os.fdopen(os.dup(2), "w", errors="replace"))
        undo.enter_context(_sent_to(file.fileno()))
        progress = Progress(None if in_full else screen)
        over = threading.Event()
        logging.getLogger("snakemake").addHandler(progress)
        undo.callback(logging.getLogger("snakemake").removeHandler, progress)

        def show() -> None:
            last = False
            while not last:
                last = over.wait(0.25)
                with suppress(OSError):
                    progress.draw()
                    print(visible(news.read()) if in_full else "", end="", file=screen, flush=True)
            progress.erase()

        shower = threading.Thread(target=show, daemon=True)
        shower.start()
        undo.callback(shower.join)
        undo.callback(over.set)
        yield progress


@contextmanager
def _sent_to(file: int) -> Iterator[None]:
    """Swap the descriptors, not sys.stdout and sys.stderr, so that the jobs inherit the change."""
    kept = {number: os.dup(number) for number in (1, 2)}
    sys.stdout.flush()
    for number in kept:
        os.dup2(file, number)
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        for number, original in kept.items():
            os.dup2(original, number)
            os.close(original)
