"""The panel's page of settings. It knows no component: all comes from their declarations."""

import inspect
import itertools
from dataclasses import replace
from typing import Any

from slimgui import imgui

from starlings.engine.ecs.component import Component
from starlings.engine.ecs.prop import Fixture
from starlings.engine.ecs.world import scheduler_of
from starlings.engine.errors import StarlingsError
from starlings.engine.scene.text import Key, dotted
from starlings.engine.scene.writer import as_value
from starlings.engine.settings.groups import Settings, per_bird_settings, settings_of
from starlings.player.panel.fields import UNCHANGED, Fields
from starlings.player.panel.widgets import ACCENT, DIM, WRONG, heading, identity, text, tooltip
from starlings.player.tables import is_idle, needs_restart, tables_of, values_of
from starlings.player.tuning import Tuning

_FIXED = ("format",), ("description",)
_LABELS, _FIELDS = 0.46, 0.47  # of the page's width


class SettingsPage:
    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self._fields = tuning, Fields()
        self._search = ""
        self._refusal: tuple[Key, str] | None = None
        self._values: dict[Key, Any] = {}
        self._changed: list[Key] = []
        self._wanted: tuple[Key, Any] | None = None

    def draw(self, focus_search: bool) -> None:
        if focus_search:
            imgui.set_window_focus()
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(-1)
        flags = imgui.InputTextFlags.AUTO_SELECT_ALL
        _, self._search = imgui.input_text_with_hint("##search", "Find a setting  ( / )", self._search, flags)
        imgui.begin_child("settings", child_flags=imgui.ChildFlags.NAV_FLATTENED)
        self._values, tables = values_of(self.tuning.world), tables_of(self.tuning.world)
        edits = self.tuning.edits
        self._changed = [
            key for key in edits if key in self._values and not is_idle(key, tables[key[:-1]], self._values)
        ]
        if self._search.strip():
            self._found(tables)
        else:
            self._tree(tables)
        imgui.end_child()
        if self._wanted is not None:  # Only now, since it may replace the world.
            (key, value), self._wanted, self._refusal = self._wanted, None, None
            try:
                self.tuning.change(key, value)
            except StarlingsError as error:
                self._refusal = key, str(error)
            except MemoryError:
                self._refusal = key, "There is not enough memory for that."

    def _found(self, tables: dict[Key, Settings]) -> None:
        words, found = self._search.lower().split(), False
        for table, group in tables.items():
            keys = [key for key in self._keys(table, group) if all(w in ".".join(key).lower() for w in words)]
            if keys:
                found = True
                text(dotted(table) or "scene", DIM)
                for key in keys:
                    self._row(key, group)
        if not found:
            text("No setting in use has that name.", DIM)

    def _tree(self, tables: dict[Key, Settings]) -> None:
        for top, members in itertools.groupby(tables, lambda table: table[:2]):
            inside = [table for table in members if self._keys(table, tables[table])]
            if not inside or not self._heading(top, dotted(top) or "scene", tables.get(top)):
                continue
            for table in inside:
                if table == top or self._heading(table, table[-1], tables[table]):
                    for key in self._keys(table, tables[table]):
                        self._row(key, tables[table])
                    if table != top:
                        imgui.tree_pop()
            imgui.tree_pop()

    def _heading(self, table: Key, words: str, group: Settings | None) -> bool:
        changed = any(key[:-1][: len(table) or None] == table for key in self._changed)
        first = table == ("flocks", next(iter(self.tuning.world.flocks), ""))
        is_open = heading(words, first, ACCENT if changed else None, framed=len(table) < 3)
        if isinstance(group, Component | Fixture) and (about := type(group).__doc__):
            tooltip(inspect.cleandoc(about).partition("\n")[0])
        return is_open

    def _keys(self, table: Key, group: Settings) -> list[Key]:
        keys = ((*table, name) for name in settings_of(type(group)))
        return [key for key in keys if key not in _FIXED and not is_idle(key, group, self._values)]

    def _row(self, key: Key, group: Settings) -> None:
        declared, changed = settings_of(type(group))[key[-1]], key in self.tuning.edits
        if declared.names_rule and isinstance(group, Component):
            declared = replace(declared, choices=scheduler_of(self.tuning.world).roster.choices(type(group)))
        saved, restarts = self.tuning.saved.get(key), needs_restart(key)
        width = imgui.get_cursor_pos_x() + imgui.get_content_region_avail()[0]
        imgui.push_id(identity(*key))
        imgui.align_text_to_frame_padding()
        imgui.begin_group()
        text(key[-1], ACCENT if changed else None)
        if declared.unit:
            imgui.same_line(spacing=5)
            text(declared.unit, DIM)
        imgui.end_group()
        limits = f"It must be {declared.range}." if declared.range and not declared.choices else ""
        tooltip(declared.help or key[-1], limits, "Changing it restarts the flight." * restarts, dotted(key))
        if imgui.get_item_rect_max()[0] - imgui.get_window_pos()[0] < _LABELS * width:
            imgui.same_line()
        imgui.set_cursor_pos_x(_LABELS * width)
        imgui.push_item_width(_FIELDS * width)
        value = self._fields.field(key, declared, self._values[key], saved, live=not restarts)
        imgui.pop_item_width()
        if changed:
            imgui.same_line((_LABELS + _FIELDS) * width + 3)
            if imgui.button("×", (-1, 0)):
                value = saved
            tooltip("Back to " + ("automatic" if saved is None else as_value(saved)[:80]))
        imgui.pop_id()
        if key[-1] in per_bird_settings(group) and len(values := getattr(group, key[-1])):
            imgui.set_cursor_pos_x(_LABELS * width)
            text(f"{values.min():.3g} to {values.max():.3g}, by bird", DIM)
        if value is not UNCHANGED:
            self._wanted = key, value
        if self._refusal is not None and self._refusal[0] == key:
            text(self._refusal[1], WRONG, wrap=0)
