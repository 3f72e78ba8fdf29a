"""What the engine does for a flock before each of its reactions.

It checks what a host may have written, resets the columns that are declared `cleared`, and puts the rows back
in spatial order if they have drifted far enough from it. It reaches every column through a table of
addresses.
"""

from typing import NamedTuple

import numpy as np

from starlings.engine.compute.finite import LARGEST
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.parallel.calls import WORKER, kernel_call, perform, run_kernel
from starlings.engine.compute.parallel.jobs import Worker
from starlings.engine.compute.parallel.pool import pool_size
from starlings.engine.compute.simd import WIDTH, Array, array_at, bits, blocks, load, splat, valid_mask
from starlings.engine.compute.storage import address_of
from starlings.engine.ecs.storage import FlockStorage
from starlings.engine.errors import SettingError
from starlings.engine.guards import uninterrupted
from starlings.engine.settings.groups import per_bird_settings, settings_of, table_name
from starlings.engine.spatial.index import DEPENDABLE, note_origins
from starlings.engine.spatial.order import ROW_BITS, spatial_order, split_runs
from starlings.engine.spatial.tree import Tree, refit_branches
from starlings.engine.spatial.wear import Wear, renew, wear_out

UPKEEP = "(upkeep)"  # its name among the systems

_BRANCH = WIDTH**3  # rows. A flock of no more is seen to, and sorted, by one thread.
_NEVER_SORTED = 2 * WIDTH  # rows
_CHECK_ROWS, _JUDGE_ORDER, _RENEW = 1, 2, 4  # the tasks of a call
_BAD_VALUE, _WANTS_SORTING = 1, 0  # its statuses


class _Columns(NamedTuple):
    """A row for each axis of a column."""

    every: Array  # its address, and the size of an item
    cleared: Array  # the same, and the bits of its default
    checked: Array  # its address, and whether it holds integers
    limits: Array  # the least and the greatest value that each of those may have


class _Order(NamedTuple):
    position: Array
    raw_position: Array  # the same memory, as integers
    state: Array  # the index's
    origins: Array
    reorderings: Array
    spare: Array  # two rows, with an entry for each bird, to sort in


def keep_up(storage: FlockStorage) -> None:
    table, index, position = storage.table, storage.index, storage.body.position
    tree, small = index.tree, table.size <= _BRANCH
    index.wear = index.wear.with_room_for(blocks(table.size))
    spare = np.empty((2, table.size if small else 0), np.int64)
    order = _Order(position, position.view(np.int32), index.state, index.origins, table.reorderings, spare)
    arguments = _columns_of(storage), order, tree, index.wear

    def on_status(status: int) -> None:
        if status == _BAD_VALUE:
            _refuse_bad_values(storage)
        else:
            _sort(storage)
            kernel_call(_keep_up, len(tree.branches.low), (_CHECK_ROWS, *arguments), 2).run(0)
            kernel_call(_keep_up, 1, (_RENEW, *arguments), 1).run(0)

    for tasks in (_CHECK_ROWS | _JUDGE_ORDER,) if small else (_CHECK_ROWS, _JUDGE_ORDER):
        size = len(tree.branches.low) if tasks & _CHECK_ROWS else 1
        call = kernel_call(_keep_up, size, (tasks, *arguments), 2)
        call.on_status = on_status
        perform(call)


def _columns_of(storage: FlockStorage) -> _Columns:
    every: list[tuple[int, int]] = []
    cleared: list[tuple[int, int, int]] = []
    for column, spec in storage.table.columns():
        axes = [(address, column.itemsize) for address in _axes(column)]
        every += axes
        if spec.cleared:
            default = np.array(spec.default, spec.dtype).view(f"i{column.itemsize}").item()
            cleared += [(*axis, default) for axis in axes]
    checked = [
        (address, 0, -LARGEST, LARGEST)
        for each in ("position", "velocity")
        for address in _axes(getattr(storage.body, each))
    ]
    for component in storage.components:
        for name in per_bird_settings(component):
            column, limits = getattr(component, name), settings_of(type(component))[name].float32_limits
            checked += [(address, column.dtype.kind == "i", *limits) for address in _axes(column)]
    return _Columns(
        np.array(every, np.int64),
        np.array(cleared, np.int64).reshape(-1, 3),
        np.array([each[:2] for each in checked], np.int64),
        np.array([each[2:] for each in checked], np.float32),
    )


def _axes(column: Array) -> range:
    start, stride = address_of(column), max(column.strides[-1], 1)
    return range(start, start + stride * (column.shape[1] if column.ndim == 2 else 1), stride)


def _refuse_bad_values(storage: FlockStorage) -> None:
    storage.check_body()
    for component in storage.components:
        for name in per_bird_settings(component):
            declared, values = settings_of(type(component))[name], getattr(component, name)
            low, high = declared.float32_limits
            if len(rows := np.nonzero(~((values >= low) & (values <= high)))[0]):
                try:
                    declared.accept(f"{table_name(type(component))}.{name}", values[rows[0]])
                except SettingError as error:
                    bird = f"Bird {storage.table.ids[rows[0]]} of flock {storage.name} was given that"
                    raise SettingError(error.key, f"{error.problem} {bird}: set it again.") from None


@uninterrupted
def _sort(storage: FlockStorage) -> None:
    table, rows = storage.table, spatial_order(storage.body.position)
    every, spare = _columns_of(storage).every, np.empty((pool_size(), table.size), np.int64)
    storage.index.rows_will_move()
    run_kernel(_permute_axes, len(every), WORKER, every, rows, spare, grain=1)
    table.reorderings[0] += 1


@kernel
def _keep_up(
    first: int, last: int, tasks: int, columns: _Columns, order: _Order, tree: Tree, wear: Wear
) -> int:
    rows = len(order.position)
    if tasks & _CHECK_ROWS:
        begin, end = first * _BRANCH, min(last * _BRANCH, rows)
        if not _all_within_limits(columns, begin, end):
            return _BAD_VALUE
        _clear(columns.cleared, begin, end)
        if rows > _NEVER_SORTED:
            refit_branches(first, last, tree, order.position)
    if tasks & _JUDGE_ORDER:
        order.state[DEPENDABLE] = 0
        if rows > _NEVER_SORTED and wear_out(tree.leaves, rows, wear):
            if rows > _BRANCH:
                return _WANTS_SORTING
            _sort_here(columns.every, order)
            refit_branches(first, last, tree, order.position)
            tasks |= _RENEW
    if tasks & _RENEW:
        renew(tree.leaves, wear)
    return -1


@kernel(inline=True)
def _all_within_limits(columns: _Columns, begin: int, end: int) -> bool:
    bad = splat(0) != 0
    for n in range(len(columns.checked)):
        floats, integers = (
            array_at(columns.checked[n, 0], end, np.float32),
            array_at(columns.checked[n, 0], end, np.int32),
        )
        for block in range(begin // WIDTH, (end + WIDTH - 1) // WIDTH):
            values = load(integers, block) if columns.checked[n, 1] else load(floats, block)
            bad |= valid_mask(end, block) & ~(
                (values >= columns.limits[n, 0]) & (values <= columns.limits[n, 1])
            )
    return not bits(bad)


@kernel(inline=True)
def _clear(cleared: Array, begin: int, end: int) -> None:
    """Columns are padded to whole blocks, so each is filled with 64-bit words."""
    for n in range(len(cleared)):
        address, size, word = cleared[n, 0], cleared[n, 1], cleared[n, 2]
        for width in (1, 2, 4):
            if size <= width:
                word = word & ((1 << 8 * width) - 1) | word << 8 * width
        words = array_at(address + begin * size, ((end - begin) * size + 7) // 8, np.int64)
        for place in range(len(words)):
            words[place] = word


@kernel(inline=True)
def _sort_here(every: Array, order: _Order) -> None:
    keys = order.spare[0]
    rows = len(keys)
    for row in range(rows):
        keys[row] = row
    zero = 0 * rows  # For literal numbers, numba would compile it again.
    split_runs(zero, zero + 1, rows, zero + WIDTH, keys, order.position, order.raw_position)
    note_origins(order.state, order.origins)
    order.reorderings[0] += 1
    _permute_axes(zero, len(every), Worker(zero), every, keys, order.spare[1:])


@kernel
def _permute_axes(first: int, last: int, worker: Worker, every: Array, keys: Array, spares: Array) -> None:
    rows, spare = len(keys), spares[worker.number]
    for n in range(first, last):
        address, size = every[n, 0], every[n, 1]
        if size == 4:
            _permute(array_at(address, rows, np.int32), keys, array_at(spare.ctypes.data, rows, np.int32))
        elif size == 8:
            _permute(array_at(address, rows, np.int64), keys, spare)
        elif size == 2:
            _permute(array_at(address, rows, np.int16), keys, spare)
        else:
            _permute(array_at(address, rows, np.int8), keys, spare)


@kernel(inline=True)
def _permute(column: Array, keys: Array, spare: Array) -> None:
    for row in range(len(keys)):
        spare[row] = column[np.uint64(keys[row] & ROW_BITS)]
    for row in range(len(keys)):
        column[row] = spare[row]
