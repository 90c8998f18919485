"""The explorer: a picture with controls, live in JupyterLab and precomputed on the site."""

import html
import itertools
import json
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets
from IPython.display import display
from PIL import Image

from ..checks import AccuracyWarning, StabilityWarning
from . import figures
from .controls import Control, Slider

MAX_FRAMES = 120  # on the site: more would make a page of several megabytes


def explore(
    draw: Callable[..., str | None], *, caption: str, alt: str, height: float = 3.6, **options: Any
) -> None:
    """Show a picture that is redrawn when its controls move.

    Parameters
    ----------
    draw
        Called as ``draw(ax, name=value, ...)``, with one keyword for each control. Any text that
        it returns is shown under the picture, and so is a solver's warning or error.
    caption, alt, height
        As for `figure`.
    **options
        Each `Slider` or `Choice` is a control. The rest go to ``Figure.subplots``.
    """
    figures.check_words(caption, alt)
    controls = {name: value for name, value in options.items() if isinstance(value, Control)}
    if not controls:
        raise TypeError("explore has no control. Pass one, such as x=Slider('level', [1, 2, 5]).")
    layout = {name: value for name, value in options.items() if name not in controls}
    scene = Scene(draw, controls, height, layout)
    if figures.on_site():
        figures.show_on_site(static_html(scene, alt), caption)
    else:
        view = live_widget(scene, alt)._repr_mimebundle_()
        display(view | {"text/plain": f"Explorer: {alt}"}, raw=True)
        figures.show_markdown(caption)


@dataclass(frozen=True)
class Scene:
    """Everything needed to draw any frame of an explorer."""

    draw: Callable[..., str | None]
    controls: dict[str, Control]
    height: float
    layout: dict[str, Any]

    def frame(self, positions: Sequence[int]) -> tuple[Image.Image, str]:
        """The picture, and the text under it, with the controls at ``positions``."""
        chosen = zip(self.controls.items(), positions, strict=True)
        values = {name: control.values[k] for (name, control), k in chosen}
        with figures.canvas(self.height, self.layout) as (drawing, axes):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", AccuracyWarning)
                warnings.simplefilter("always", StabilityWarning)
                text = self.draw(axes, **values)
            lines = [text] if isinstance(text, str) else []
            lines += dict.fromkeys(f"Warning: {warning.message}" for warning in caught)
            return figures.pixels(drawing), "\n".join(lines)


def live_widget(scene: Scene, alt: str) -> ipywidgets.VBox:
    """Controls, a picture and a line of text.

    Only the picture's bytes change, so nothing flickers. The redraw blocks on purpose: while the
    kernel is busy the browser merges a slider's moves into one, so no backlog can form.
    """
    inputs = [_live_input(control) for control in scene.controls.values()]
    picture = ipywidgets.Image(layout={"width": "700px", "max_width": "100%"})
    readout = ipywidgets.HTML()
    # An Image widget takes no alt text, so this stands beside it, for screen readers alone.
    unseen = {"height": "1px", "overflow": "hidden", "margin": "0"}
    description = ipywidgets.HTML(html.escape(alt), layout=unseen)

    def show(positions: Sequence[int]) -> None:
        image, text = scene.frame(positions)
        picture.value, readout.value = figures.png(image), _paragraph(text, "status")

    def redraw(change: object) -> None:
        try:
            show([widget.index for widget in inputs])
        except Exception as error:  # in a callback it would reach only the log
            text = f"{type(error).__name__}: {error}\nThe picture is the last one that worked."
            readout.value = _paragraph(text, "alert")

    show([widget.index for widget in inputs])
    for widget in inputs:
        widget.observe(redraw, "index")
    return ipywidgets.VBox([*inputs, description, picture, readout]).add_class("live-explorer")


def _live_input(control: Control) -> Any:
    shared = {"options": control.names, "index": control.start, "description": control.label}
    style = {"description_width": "initial"}
    if isinstance(control, Slider):
        layout = {"width": "560px", "max_width": "95%"}
        return ipywidgets.SelectionSlider(**shared, style=style, layout=layout)
    return ipywidgets.ToggleButtons(**shared, style=style | {"button_width": "auto"})


def _paragraph(text: str, role: str) -> str:
    colour = "var(--jp-error-color1)" if role == "alert" else "inherit"
    css = f"white-space: pre-line; line-height: 1.4; color: {colour}"
    return f'<p role="{role}" style="{css}">{html.escape(text)}</p>'


def static_html(scene: Scene, alt: str) -> str:
    """The controls and every frame, for the site's explorer.js. An error fails the build."""
    controls = list(scene.controls.values())
    sizes = [len(control.values) for control in controls]
    if math.prod(sizes) > MAX_FRAMES:
        raise ValueError(
            f"The controls have {math.prod(sizes)} combinations, and a page holds {MAX_FRAMES} "
            "frames. Give them fewer values."
        )
    frames, first = [], ""
    for positions in itertools.product(*map(range, sizes)):
        image, text = scene.frame(positions)
        frames.append({"image": figures.data_url(image), "text": text})
        if positions == tuple(control.start for control in controls):
            first = figures.image_tag(image, alt) + f'<p role="status">{_one_line(text)}</p>'
    inputs = "".join(map(_static_input, controls))
    data = json.dumps(frames).replace("<", "\\u003c")
    return (
        f'<div class="explorer"><form autocomplete="off">{inputs}</form>{first}'
        f'<script type="application/json">{data}</script></div>'
    )


def _static_input(control: Control) -> str:
    label, names = _one_line(control.label), [_one_line(name) for name in control.names]
    if isinstance(control, Slider):
        return (
            f'<label class="control" data-names="{html.escape(json.dumps(control.names))}">'
            f'<span>{label}</span><input type="range" min="0" max="{len(names) - 1}" '
            f'value="{control.start}"><span class="value">{names[control.start]}</span></label>'
        )
    buttons = "".join(
        f'<label><input type="radio" name="{label}" value="{k}"'
        f"{' checked' * (k == control.start)}>{name}</label>"
        for k, name in enumerate(names)
    )
    return (
        f'<div class="control" role="radiogroup" aria-label="{label}">'
        f'<span>{label}</span><div class="choices">{buttons}</div></div>'
    )


def _one_line(text: str) -> str:
    """Text as HTML with no line break, since a blank line would end Markdown's HTML block."""
    return html.escape(text).replace("\n", "&#10;")
