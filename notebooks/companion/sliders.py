"""Sliders in a live notebook, and a still picture in a recorded one."""

import html
import io
import os
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython.display import Image, display
from matplotlib.figure import Figure


def _png(draw: Callable[..., Figure], values: dict[str, Any]) -> bytes:
    figure, stream = draw(**values), io.BytesIO()
    figure.savefig(stream, format="png", dpi="figure")
    plt.close(figure)
    return stream.getvalue()


def slider(draw: Callable[..., Figure], **controls: tuple[Sequence[Any], Any]) -> None:
    """Show `draw(**values)`, with a slider for each control: (its options, where it starts).

    ARZLIB_SLIDERS=still shows only the first picture. ARZLIB_SLIDERS=check also draws each
    slider's two ends, since an error inside a widget would not stop a test.
    """
    values = {name: start for name, (_, start) in controls.items()}
    first = _png(draw, values)
    mode = os.environ.get("ARZLIB_SLIDERS", "live")
    if mode == "check":
        for name, (options, _) in controls.items():
            for end in (options[0], options[-1]):
                _png(draw, values | {name: end})
    if mode == "live":
        display(panel(draw, controls, first))
    else:
        print(f"Run this cell in JupyterLab to get sliders for {', '.join(controls)}.")
        display(Image(first))


def panel(
    draw: Callable[..., Figure], controls: dict[str, tuple[Sequence[Any], Any]], first: bytes
) -> widgets.VBox:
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
            picture.value = _png(draw, {name: s.value for name, s in sliders.items()})
            message.value = ""
        except Exception as error:  # JupyterLab would only log it, and keep the old picture
            message.value = f"<b>{html.escape(repr(error))}</b>"
            raise

    for control in sliders.values():
        control.observe(redraw, "value")
    row = widgets.HBox(list(sliders.values()), layout={"flex_flow": "row wrap"})
    return widgets.VBox([row, message, widgets.HBox([picture])])
