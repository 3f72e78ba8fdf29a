"""The card of the selected bird."""

from typing import Any

import numpy as np
from slimgui import imgui

from starlings.player.inspection import Inspection
from starlings.player.panel.widgets import DIM, box, heading, text, tooltip

WIDTH = 300.0


def draw_bird(bird: Inspection, below: float) -> None:
    with box("bird", (0, 0), (WIDTH, 0), inset=(0, below)):
        text(f"Bird {bird.id} of {bird.flock}", wrap=0)
        listed = ", ".join(map(str, bird.neighbours[:20])) + ", ..." * (len(bird.neighbours) > 20)
        if bird.neighbours:
            text(f"Neighbours ({len(bird.neighbours)}): {listed}", DIM, wrap=0)
        if bird.forces and heading("forces", opened=True, framed=True):
            for name, force in bird.forces.items():
                (left, top), side = imgui.get_cursor_screen_pos(), imgui.get_text_line_height()
                ink = imgui.get_color_u32((*bird.colours[name], 1.0))
                imgui.get_window_draw_list().add_rect_filled(
                    (left, top + 3), (left + side - 6, top + side - 3), ink
                )
                imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + side)
                _line(name, f"{np.linalg.norm(force):.3f} N")
                tooltip(f"{_shown(force.tolist())} N along x, y and z")
            imgui.tree_pop()
        for table, columns in bird.components.items():
            shown = {name: value for name, value in columns.items() if not name.startswith("_")}
            if shown and heading(table, opened=table == "transform", framed=True):
                for name, value in shown.items():
                    _line(name, f"{_shown(value)} {bird.units[table][name]}".rstrip())
                imgui.tree_pop()


def _line(name: str, value: str) -> None:
    text(name, DIM)
    imgui.same_line()
    spare = imgui.get_content_region_avail()[0] - imgui.calc_text_size(value)[0]
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + max(spare, 0))
    text(value)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value[:4])) + ", ..." * (len(value) > 4)
    return f"{value:.3g}" if isinstance(value, float) else str(value).lower()
