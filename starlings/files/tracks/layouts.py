"""Files that have no column of ids: animals side by side, stacked headers, and a file for each animal."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from starlings.engine.errors import InvalidValueError
from starlings.files.tracks.cells import Cells
from starlings.files.tracks.header import Heading
from starlings.files.tracks.units import fold

Animals = dict[str, dict[str, Heading]]  # by name, each with its columns by role


def side_by_side(header: Sequence[str], chosen: Mapping[str, str]) -> Animals:
    """Those of a header such as x1, y1, x2, y2; or none, if a column is for ids or for every bird's x."""
    headings = [Heading.of(index, cell) for index, cell in enumerate(header)]
    if chosen.keys() & {"id", "x"} or any(each.role in ("id", "x") for each in headings):
        return {}
    for pattern in ("(?P<axis>v?[xyz])(?P<name>.+)", "(?P<name>.+?)(?P<axis>v?[xyz])"):
        animals: Animals = {}
        for heading in headings:
            if found := re.fullmatch(pattern, heading.name):
                animals.setdefault(found["name"], {})[found["axis"]] = heading
        if len(animals := {name: own for name, own in animals.items() if own.keys() >= {"x", "y"}}) > 1:
            return animals
    return {}


def stacked(
    place: str, above: Sequence[Sequence[str]], header: Sequence[str], part: str | None, notes: list[str]
) -> Animals:
    """Those of DeepLabCut's rows of individuals, body parts and coordinates. One part stands for each."""
    rows = {fold(row[0]): row for row in above if len(row) == len(header)}
    if fold(header[0]) != "coords" or "bodyparts" not in rows:
        return {}
    parts = list(dict.fromkeys(rows["bodyparts"][1:]))
    names = next(
        (row for label, row in rows.items() if label.startswith("individual")), ["animal"] * len(header)
    )
    if part not in (None, *parts):
        raise InvalidValueError(f"--column x={part} names no body part. They are {', '.join(parts)}.")
    if part is None and len(parts) > 1:
        notes.append(f"Each animal is where its {parts[0]} is. For another part, give --column x={parts[1]}.")
    animals: Animals = {}
    for index, cell in enumerate(header):
        if rows["bodyparts"][index] == (part or parts[0]) and (heading := Heading.of(index, cell)).role:
            own = animals.setdefault(names[index], {})
            if own.setdefault(heading.role, heading) is not heading:
                raise InvalidValueError(
                    f"{place}: {names[index]!r} has two columns for {heading.text!r}. "
                    "Name each animal in a row above that begins with 'individuals'."
                )
    return animals


def one_under_another(animals: Mapping[str, dict[str, Cells]]) -> dict[str, Cells]:
    """Their columns joined into those of a file with a row for each bird at each time."""
    first, *others = animals.values()
    forms = [{role: cells.heading.unit for role, cells in own.items()} for own in (first, *others)]
    if odd := next((own for own, form in zip(others, forms[1:], strict=True) if form != forms[0]), None):
        raise InvalidValueError(
            f"{odd['x'].path}: the columns of {odd['x'].heading.text!r} differ from those of "
            f"{first['x'].heading.text!r} in {first['x'].path}. "
            "Give each animal the same columns, in the same units."
        )
    lines, sizes = (
        np.concatenate([own["x"].lines for own in animals.values()]),
        [len(own["x"].lines) for own in animals.values()],
    )
    files = tuple(zip(np.cumsum(sizes).tolist(), (own["x"].path for own in animals.values()), strict=True))
    joined = {
        role: replace(
            cells, text="\0".join(own[role].text for own in animals.values()), lines=lines, files=files
        )
        for role, cells in first.items()
    }
    names = "\0".join("\0".join([name] * size) for name, size in zip(animals, sizes, strict=True))
    return joined | {"id": replace(joined["x"], heading=Heading.of(-1, "animal"), text=names)}
