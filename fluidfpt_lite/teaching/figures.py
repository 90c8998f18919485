"""Figures with a caption and alt text, for JupyterLab and for the built site."""

import base64
import html
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .styles import RC

WIDTH = 7.0  # inches: the site's column of text, at about 100 pixels to the inch
DPI = 150


def on_site() -> bool:
    """Whether the notebook is running for the built site, where there will be no kernel."""
    return os.environ.get("FLUIDFPT_SITE") == "1"


@contextmanager
def figure(*, caption: str, alt: str, height: float = 3.6, **layout: Any) -> Iterator[Any]:
    """A ``with`` block that yields axes in the book's style, and shows them when it ends.

    Parameters
    ----------
    caption
        Markdown, with ``$...$`` for mathematics, shown under the figure.
    alt
        What the figure shows, in plain words, for a reader who cannot see it.
    height
        In inches. Every figure is 7 inches wide.
    **layout
        Passed to ``Figure.subplots``: ``nrows``, ``ncols``, ``sharex`` and so on.
    """
    check_words(caption, alt)
    with canvas(height, layout) as (drawing, axes):
        yield axes
        image = pixels(drawing)
    if on_site():
        show_on_site(image_tag(image, alt), caption)
    else:
        size = {"width": round(100 * WIDTH), "alt": alt}
        data = {"image/png": base64.b64encode(png(image)).decode(), "text/plain": f"Figure: {alt}"}
        display(data, metadata={"image/png": size}, raw=True)
        show_markdown(caption)


def check_words(caption: str, alt: str) -> None:
    for name, words in {"caption": caption, "alt": alt}.items():
        if not isinstance(words, str) or not words.strip():
            raise ValueError(f"{name} is {words!r}. Pass a sentence about the picture.")


@contextmanager
def canvas(height: float, layout: dict[str, Any]) -> Iterator[tuple[Figure, Any]]:
    """A figure and its axes. The style ends with the block, and pyplot never hears of them."""
    with matplotlib.style.context(["default", RC]):
        drawing = Figure(figsize=(WIDTH, height), dpi=DPI, layout="constrained")
        yield drawing, drawing.subplots(**layout)


def pixels(drawing: Figure) -> Image.Image:
    buffer, size = FigureCanvasAgg(drawing).print_to_buffer()
    return Image.frombytes("RGBA", size, buffer).convert("RGB")


def png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "png", compress_level=3)
    return file.getvalue()


def data_url(image: Image.Image) -> str:
    """The image as WebP. A plot has few colours, and keeping 256 of them halves its size."""
    file = io.BytesIO()
    few = image.quantize(256, Image.Quantize.MAXCOVERAGE)
    few.save(file, "webp", lossless=True, method=2, quality=25)
    return "data:image/webp;base64," + base64.b64encode(file.getvalue()).decode()


def image_tag(image: Image.Image, alt: str) -> str:
    return (
        f'<img src="{data_url(image)}" alt="{html.escape(" ".join(alt.split()))}" '
        f'width="{image.width}" height="{image.height}">'
    )


def show_on_site(body: str, caption: str) -> None:
    """Show HTML over a caption. The blank lines make the caption parse as Markdown."""
    show_markdown(
        f'<figure class="book-figure">{body}<figcaption>\n\n{caption}\n\n</figcaption></figure>'
    )


def show_markdown(text: str) -> None:
    display({"text/markdown": text}, raw=True)
