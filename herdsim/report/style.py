"""The colours and chart styling that every page and figure shares."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe set, without the yellow, which is too pale for a line on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Colour is never the only cue. Four dashes against seven colours give 28 distinct lines.
Dash = Literal["solid", "dashed", "dashdot", "dotted"]
DASHES: tuple[Dash, ...] = ("solid", "dashed", "dashdot", "dotted")
# For the page, as SVG's stroke-dasharray: enough that no two lines of a chart differ by colour alone.
DASH_PATTERNS = ("none", "7 3", "10 3 2 3", "4 2", "15 4", "2 3", "8 2 2 2 2 2")
INK = "#1d2733"
MUTED = "#5b6673"
TARGET = "#f0e442"  # the yellow, as a highlighter's stroke under the lines
GRID = "#e6e9ed"
BAND_OPACITY = 0.14

RC: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titley": 1,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.8,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # text stays text, in any script
    "svg.hashsalt": "herdsim",  # the same figure gives the same file
}


def colour(index: int) -> str:
    """The colour of a chart's line at that position."""
    return PALETTE[index % len(PALETTE)]


def scenario_colour(index: int) -> str:
    """The baseline, which is the first scenario, is grey, so that the others stand out against it."""
    return colour(index - 1) if index else MUTED


def dash(index: int) -> Dash:
    """The dashes of a figure's line at that position."""
    return DASHES[index % len(DASHES)]


def dash_pattern(index: int) -> str:
    """The stroke-dasharray of a scenario's line in the page."""
    return DASH_PATTERNS[index % len(DASH_PATTERNS)]


@contextmanager
def styled() -> Iterator[None]:
    """Build and save matplotlib figures inside this block."""
    import matplotlib as mpl
    from cycler import cycler

    with mpl.rc_context(RC | {"axes.prop_cycle": cycler(color=PALETTE)}):
        yield


def svg(figure: "Figure") -> str:
    """The figure as an <svg> element, fit for a file or for a page."""
    text = io.StringIO()
    with warnings.catch_warnings():
        # The viewer's fonts draw the text, so a letter that matplotlib's own font lacks does no harm.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    document = text.getvalue()
    return document[document.index("<svg") :]
