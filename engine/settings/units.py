"""Worlds whose unit of length is not the metre. Defaults are in metres, and scale by their declared unit."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from starlings.engine.settings.declaration import Setting
from starlings.engine.settings.groups import Settings, fill_in, mark_scaled, settings_of

_LENGTHS = {"m": 1, "N": 1, "J": 2, "W": 2}  # how many of them are in each unit
_POWERS = {"": 1, "²": 2, "³": 3}


def length_power(unit: str) -> int:
    """Such as 1 for "m/s²", 0 for "N/m" and −1 for "1/(N s)"."""
    above, _, below = unit.partition("/")
    return sum(
        sign * _LENGTHS.get(name, 0) * _POWERS[power]
        for sign, part in ((1, above), (-1, below))
        for name, power in re.findall("([A-Za-z]+)([²³]?)", part)
    )


def scale_defaults(group: Settings, units_per_metre: float) -> None:
    """Put the settings that a group has not been given into a world's units, once."""
    if units_per_metre == 1:
        return
    declared = settings_of(type(group))
    rule = next((vars(group)[name] for name, each in declared.items() if each.names_rule), None)
    factors = {name: units_per_metre ** length_power(_unit(each, rule)) for name, each in declared.items()}
    fill_in(group, {name: _times(vars(group)[name], by) for name, by in factors.items() if by != 1})
    mark_scaled(group)


def _unit(declared: Setting, rule: str | None) -> str:
    return declared.unit_by_rule.get(rule or "", declared.unit)


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, Mapping):
        return {key: each if key == "ids" else _times(each, factor) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_times(each, factor) for each in value]
    return value * factor if isinstance(value, float | np.ndarray) else value
