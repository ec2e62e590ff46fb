"""Drawing a page's figures, and keeping figures/ in step with the page."""

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ...simulation.store.atomic import write_atomically
from ..plots.canvas import WIDE, Size

DPI = 170
_HEAVY = 250_000  # bytes
DRAWN = ".drawn"  # names our files in figures/, so that a redraw removes none of the user's
_STYLE = {"font.size": 9.5, "axes.titlesize": 10.5, "pdf.fonttype": 42}  # journals refuse Type 3


@dataclass(frozen=True)
class Picture:
    """A figure yet to be drawn: `draw` is called with `ax`. `name` is the stem of its files."""

    name: str
    draw: Callable[..., Axes]
    alt: str
    caption: str = ""
    size: Size = WIDE


def stem(kind: str, number: int, label: str = "") -> str:
    """A portable file name. The number keeps apart labels that reduce to the same."""
    return f"{kind}-{number}-{re.sub('[^a-z0-9]+', '-', label.lower()).strip('-')[:40]}".strip("-")


def save_pictures(pictures: Sequence[Picture], folder: Path) -> dict[str, str]:
    """Write each as PNG and PDF. Return each PNG as a data URL, by name."""
    listing = folder / DRAWN
    before = set(listing.read_text("utf-8", "replace").split()) if listing.exists() else set()
    now = {f"{picture.name}.{suffix}" for picture in pictures for suffix in ("png", "pdf")}
    write_atomically(listing, "\n".join(sorted(before | now)))
    images = {}
    for picture in pictures:
        png, pdf = _render(picture)
        write_atomically(folder / f"{picture.name}.png", png)
        write_atomically(folder / f"{picture.name}.pdf", pdf)
        images[picture.name] = "data:image/png;base64," + base64.b64encode(_compact(png)).decode()
    for path in list(folder.iterdir()):
        if path.name in before - now:
            path.unlink()
    write_atomically(listing, "\n".join(sorted(now)))
    return images


def _compact(png: bytes) -> bytes:
    """Reduce a large PNG to fewer colours for the page, since a city's map takes megabytes."""
    if len(png) < _HEAVY:
        return png
    image, smaller = Image.open(BytesIO(png)).convert("RGB"), BytesIO()
    image.quantize(192, Image.Quantize.MAXCOVERAGE).save(smaller, "png")
    return smaller.getvalue()


def _render(picture: Picture) -> tuple[bytes, bytes]:
    """The figure as PNG and as PDF."""
    png, pdf = BytesIO(), BytesIO()
    with style.context(["default", _STYLE]):
        figure = Figure(picture.size, DPI, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        picture.draw(ax=figure.add_subplot())
        canvas.draw()  # type: ignore[no-untyped-call]
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        image.save(png, "png", dpi=(DPI, DPI), compress_level=3)  # twice as quick, a tenth larger
        figure.set_layout_engine(None)  # laying out costs as much as drawing, and is done
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
