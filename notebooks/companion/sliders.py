"""Sliders in a live notebook, a still picture in a recorded one, and frames for the web pages."""

import base64
import html
import io
import os
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.figure import Figure

FRAMES = "application/vnd.arzlib.frames+json"  # Jupyter skips this type; the web pages use it
Control: TypeAlias = tuple[Sequence[Any], Any]  # its options, and where it starts


class Picture(NamedTuple):
    png: bytes
    alt: str

    @classmethod
    def of(cls, figure: Figure, alt: str = "") -> "Picture":
        stream = io.BytesIO()
        figure.savefig(stream, format="png", dpi="figure")
        plt.close(figure)
        return cls(stream.getvalue(), alt)

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


def show(picture: Picture, extra: dict[str, Any] | None = None) -> None:
    data = {"image/png": picture.encoded, "text/plain": picture.alt} | (extra or {})
    display(data, metadata={"image/png": {"alt": picture.alt}}, raw=True)


def _try_out(figure: Figure) -> None:
    figure.set_layout_engine("none")  # it would draw everything twice more
    figure.canvas.draw()
    plt.close(figure)


def _frames(draw: Callable[..., Figure], controls: dict[str, Control]) -> dict[str, Any]:
    settings = product(*(options for options, _ in controls.values()))
    return {
        "controls": [
            {"name": name, "labels": [f"{each:g}" for each in options], "start": list(options).index(start)}
            for name, (options, start) in controls.items()
        ],
        "frames": [Picture.of(draw(**dict(zip(controls, each, strict=True)))).encoded for each in settings],
    }


def slider(draw: Callable[..., Figure], alt: str, **controls: Control) -> Figure:
    """Show `draw(**values)`, with a slider for each control. Returns the first figure.

    ARZLIB_SLIDERS=still shows only the first picture, and `frames` stores all others with it.
    `check` draws each slider's two ends, since an error inside a widget would not stop a test.
    """
    values = {name: start for name, (_, start) in controls.items()}
    figure = draw(**values)
    first, mode = Picture.of(figure, alt), os.environ.get("ARZLIB_SLIDERS", "live")
    if mode == "check":
        for name, (options, _) in controls.items():
            for end in (options[0], options[-1]):
                if end != values[name]:
                    _try_out(draw(**values | {name: end}))
    if mode == "live":
        display(panel(draw, controls, first.png))
    elif mode == "frames":
        show(first, {FRAMES: _frames(draw, controls)})
    else:
        print(f"Run this cell in JupyterLab to get sliders for {', '.join(controls)}.")
        show(first)
    return figure


def panel(draw: Callable[..., Figure], controls: dict[str, Control], first: bytes) -> widgets.VBox:
    picture, message = widgets.Image(value=first, format="png"), widgets.HTML()
    sliders = {
        name: widgets.SelectionSlider(
            options=[(f"{option:g}", option) for option in options],
            value=start,
            description=name.replace("_", " "),
            continuous_update=False,
        )
        for name, (options, start) in controls.items()
    }

    def redraw(_: Any) -> None:
        try:
            picture.value = Picture.of(draw(**{name: s.value for name, s in sliders.items()})).png
            message.value = ""
        except Exception as error:  # JupyterLab would only log it, and keep the old picture
            message.value = f"<b>{html.escape(repr(error))}</b>"
            raise

    for control in sliders.values():
        control.observe(redraw, "value")
    row = widgets.HBox(list(sliders.values()), layout={"flex_flow": "row wrap"})
    return widgets.VBox([row, message, widgets.HBox([picture])])
