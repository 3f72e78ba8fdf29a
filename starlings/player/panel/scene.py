"""The panel's page for the whole scene: opening another, what is in it, the camera's view, and its cues."""

from collections.abc import Callable, Sequence
from functools import partial

from slimgui import imgui

import starlings
from starlings.engine.scene.cues import leaves
from starlings.engine.scene.text import dotted
from starlings.player import building
from starlings.player.panel.widgets import ACCENT, DIM, heading, identity, menu, text, tooltip
from starlings.player.playing import Player
from starlings.player.tables import tables_of
from starlings.player.tuning import SceneTuning

_STAYING = (), ("clock",), ("camera",), ("overlay",), ("playback",), ("sky",)


class ScenePage:
    def __init__(self, player: Player) -> None:
        self._player = player
        self._wanted: Callable[[], object] | None = None

    def draw(self) -> None:
        player = self._player
        imgui.begin_child("scene", child_flags=imgui.ChildFlags.NAV_FLATTENED)
        if name := menu("Open a scene", building.scenes_to_open):
            self._wanted = partial(player.open, name)
        if isinstance(player.tuning, SceneTuning) and isinstance(world := player.world, starlings.World):
            if name := menu("Add", lambda: list(building.additions(world))):
                self._wanted = partial(player.restructure, building.additions(world)[name])
            self._camera()
            self._tables(world, player.tuning)
        self._cues()
        imgui.end_child()
        if (wanted := self._wanted) is not None:  # Only now, since it may replace the world.
            self._wanted = None
            wanted()

    def _camera(self) -> None:
        half = imgui.get_content_region_avail()[0] / 2 - imgui.get_style().item_spacing[0] / 2, 0
        if imgui.button("Keep this view", half):
            self._wanted = self._player.keep_view
        tooltip("Make the camera's place and lens the scene's own.")
        imgui.same_line()
        if imgui.button("Cue this view", half):
            self._wanted = self._player.cue_view
        tooltip("Add a cue that cuts to this view at this time.")

    def _tables(self, world: starlings.World, tuning: SceneTuning) -> None:
        tables = [key for key in tables_of(world) if key in tuning.tables and key not in _STAYING]
        for top in (key for key in tables if len(key) < 3):
            self._remover(top)
            if top[0] != "flocks":
                text(dotted(top))
            elif heading(dotted(top), opened=False):
                for part in (key for key in tables if key[:-1] == top):
                    self._remover(part)
                    text(part[-1])
                if name := menu("Add a component", partial(building.components_for, world, top[1])):
                    self._wanted = partial(self._player.restructure, {(*top, name): {}})
                imgui.tree_pop()

    def _remover(self, key: Sequence[str]) -> None:
        if imgui.button("×" + identity(*key)):
            self._wanted = partial(self._player.restructure, {tuple(key): False})
        tooltip("Remove it.")
        imgui.same_line()

    def _cues(self) -> None:
        cues, now = self._player.cues, self._player.world.time + 1e-9
        if cues and heading("cues", opened=True, framed=True):
            for number, (at, cue) in enumerate(cues):
                if imgui.button(f"{at:g} s##{number}", (64, 0)):
                    self._wanted = partial(self._player.seek, at)
                tooltip("Go there.")
                imgui.same_line()
                tables = dict.fromkeys(
                    dotted(key[:-1] or key if value is not False else key)
                    for key, value in leaves(cue.changes).items()
                )
                colour = ACCENT if at <= now < at + max(cue.over, 0.5) else DIM if at < now else None
                text(", ".join(tables).replace("flocks.", "")[:200], colour, wrap=0)
            imgui.tree_pop()
