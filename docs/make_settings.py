"""Write settings.md from the declarations: python docs/make_settings.py"""

import inspect
from collections.abc import Iterator
from pathlib import Path

from starlings import components
from starlings.catalogue import DEFAULT_MODEL, built_ins, presets
from starlings.engine.ecs.component import Component, columns_of
from starlings.engine.ecs.flock import FlockSettings
from starlings.engine.scene.cues import CueSettings
from starlings.engine.scene.reader import SceneSettings
from starlings.engine.scene.writer import as_value
from starlings.engine.schedule.clock import Clock
from starlings.engine.settings.groups import Settings, settings_of, table_name

OPENING = """# Settings

Every key of a [scene](scenes.md), and every column. `python docs/make_settings.py` writes this page from
the declarations. The defaults are StarDisplay's; another [model](models.md)'s preset replaces some of them.
A flock's numbers can [differ between birds](scenes.md#birds-that-differ), unless their row says otherwise.
"""


def section(title: str, group: type[Settings]) -> Iterator[str]:
    in_python = f" In Python, `{group.__name__}`." if group.__name__ in components.__all__ else ""
    yield f"## {title}\n\n{inspect.getdoc(group)}{in_python}\n"
    if settings := settings_of(group):
        model = presets()[DEFAULT_MODEL]["flock"]
        preset = model if group is FlockSettings else model.get(table_name(group), {})
        yield "| setting | default | unit | range | meaning |\n|---|---|---|---|---|"
        for name, s in settings.items():
            value = preset.get(name, s.default)
            default = "" if value is None else f"`{as_value(value)}`"
            only = "".join(f" Only with {k} = {' or '.join(map(as_value, v))}." for k, v in s.when.items())
            units = "".join(f" By the {rule} rule, it is in {unit}." for rule, unit in s.unit_by_rule.items())
            numeric = issubclass(group, Component) and s.kind in (int, float) and s.form != "grid"
            shared = " It cannot differ between birds." * (numeric and not s.per_bird)
            yield f"| `{name}` | {default} | {s.unit} | {s.range} | {s.help}{units}{only}{shared} |"
        yield ""
    if issubclass(group, Component) and (columns := columns_of(group)):
        yield "| column | unit | meaning |\n|---|---|---|"
        yield from (f"| `{name}` | {c.unit} | {c.help} |" for name, c in columns.items() if name[0] != "_")
        yield ""


def page() -> str:
    registry = built_ins()
    groups: dict[str, type[Settings]] = {"Top level": SceneSettings, "`clock`": Clock}
    groups |= {f"`{name}`": kind for name, kind in sorted(registry.resources.items())}
    groups |= {f"`{name}.NAME`": kind for name, kind in sorted(registry.props.items())}
    groups["`[[timeline]]`"] = CueSettings
    groups["`flocks.NAME`"] = FlockSettings
    groups |= {f"`flocks.NAME.{name}`": kind for name, kind in sorted(registry.components.items())}
    return "\n".join([OPENING, *(line for title, group in groups.items() for line in section(title, group))])


if __name__ == "__main__":
    Path(__file__).with_name("settings.md").write_text(page(), encoding="utf-8")
