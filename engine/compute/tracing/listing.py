"""A trace as plain lists of instructions, without the steps that nothing needs.

A listing says all that decides the machine code, so its digest names that code in the cache.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from starlings.engine.compute.tracing.control import ERROR, WARNING
from starlings.engine.compute.tracing.graph import FLOAT64, INT64, Region, Trace, Value, as_value

# A call's *frame* is an array of 64-bit words. It holds these two, and then the inputs.
ROWS, PACKED, FIRST_INPUT = range(3)
GROUP = 4  # Neighbours' fields are gathered so many at a time.


class Instruction(NamedTuple):
    op: str
    dtype: int
    varying: bool
    operands: tuple[int, ...]  # places in the same list
    detail: Any = None


class Store(NamedTuple):
    """A column's new value."""

    address: Value
    value: Value
    storage: str  # the column's NumPy type


class Listing(NamedTuple):
    """`main` is the rule. If it reads neighbours, `pack` runs first, for the whole flock.

    That copies what the rule reads of each bird into one short row of fields. So a neighbour costs one or two
    loads, and is seen as it was before the rule ran, whichever thread gets to it first.
    """

    main: list[Instruction]
    pack: list[Instruction]
    fields: int  # in a packed row


def list_trace(trace: Trace, stores: Sequence[Store]) -> tuple[Listing, list[Value]]:
    """The listing, and the inputs in the order of their places in the frame."""
    failures = [as_value(trace.variables.get(name, 0)) for name in (ERROR, WARNING)]
    effects = [step for step in trace.steps if step.op == "write"]
    live = _needed([*failures, *effects, *(value for store in stores for value in store[:2])])
    inputs = [value for value in trace.prologue if value.op == "input" and value in live]
    slots = {value: FIRST_INPUT + n for n, value in enumerate(inputs)}
    main, pack = _Writer(slots), _Writer(slots)

    gathered = [step.detail for step in trace.steps if step.op == "gather" and step in live]
    pack.need(value for value in _needed(gathered) if value.region is None)
    pack.add("blocks")
    places = {source: pack.place_of(source) for source in gathered}
    fields: dict[int, int] = {}
    width = 0
    for source, place in places.items():
        if place not in fields:
            fields[place], width = width, width + (2 if source.dtype in (INT64, FLOAT64) else 1)
    width = -(-width // GROUP) * GROUP
    pack.add("pack", fields, width)

    main.need(value for value in trace.prologue if value in live)
    main.add("blocks", detail=width)
    for step in (*trace.loads, *trace.steps):
        if step.op == "end" and step.detail.opener in live:
            main.add("end")
        elif step in live:
            detail = {"visit": width, "carry": None}.get(step.op, step.detail)
            operands = step.operands
            if step.op == "gather":
                detail = fields[places[step.detail]]
            elif step.op == "merge":
                operands, detail = (*operands, step.detail), None
            main.write(step, operands, detail)
    written = [main.places[value] for store in stores for value in store[:2]]
    main.add("store", [*map(main.place_of, failures), *written], tuple(store.storage for store in stores))
    idle = not (stores or effects or any(name in trace.variables for name in (ERROR, WARNING)))
    return Listing([] if idle else main.instructions, pack.instructions if width else [], width), inputs


def _needed(roots: Iterable[Value]) -> dict[Value, None]:
    live: dict[Value, None] = {}
    waiting = list(roots)
    while waiting:
        if (value := waiting.pop()) not in live:
            live[value] = None
            waiting += value.operands
            if isinstance(value.detail, Value):
                waiting.append(value.detail)
            if value.neighbour is None:
                waiting += _openers(value.region)
    return live


def _openers(region: Region | None) -> list[Value]:
    return [] if region is None or region.opener is None else [region.opener]


class _Writer:
    def __init__(self, slots: dict[Value, int]) -> None:
        self._slots = slots
        self.instructions: list[Instruction] = []
        self.places: dict[Value, int] = {}
        self._pure: dict[tuple[Instruction, str], int] = {}

    def add(self, op: str, operands: Iterable[int] = (), detail: Any = None) -> None:
        self.instructions.append(Instruction(op, 0, False, tuple(operands), detail))

    def write(self, value: Value, operands: Sequence[Value], detail: Any) -> None:
        self.places[value] = len(self.instructions)
        places = tuple(self.places[operand] for operand in operands)
        self.instructions.append(Instruction(value.op, value.dtype, value.varying, places, detail))

    def need(self, values: Iterable[Value]) -> None:
        for value in values:
            self.place_of(value)

    def place_of(self, value: Value) -> int:
        """Write a value that is in no loop or block, after its operands, unless its like has been written."""
        if value not in self.places:
            operands = tuple(map(self.place_of, value.operands))
            detail = self._slots[value] if value.op == "input" else value.detail
            instruction = Instruction(value.op, value.dtype, value.varying, operands, detail)
            key = instruction, repr(detail)  # 0.0 is not −0.0.
            place = self._pure.setdefault(key, len(self.instructions))
            if place == len(self.instructions):
                self.instructions.append(instruction)
            self.places[value] = place
        return self.places[value]
