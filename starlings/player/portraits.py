"""`world.picture`: a second process draws it, so that a host's own window and OpenGL context are left alone.

That process runs `serve`, and draws each likeness that it is sent, until its input is closed.
"""

import atexit
import numbers
import os
import pickle
import subprocess
import sys
import threading
from contextlib import ExitStack
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from starlings.engine.compute.simd import Array
from starlings.engine.ecs.world import World, entities_of
from starlings.engine.errors import InvalidValueError, StarlingsError
from starlings.player.mirror import Likeness, likeness_of, mirror_of
from starlings.systems.rendering.view import View

_LONGEST_CUT = 0.5  # s. After a longer gap between pictures, the birds are framed afresh.


class _Order(NamedTuple):
    likeness: Likeness
    size: tuple[int, int]
    transparent: bool
    view: dict[str, Any] | None  # where the camera had got to in that world's last picture


class _Painter:
    def __init__(self, opengl: bool) -> None:
        from starlings.player.context import hidden_context, try_opengl

        self._stack = ExitStack()
        self._opengl = opengl and try_opengl(self._stack, hidden_context(), None)
        self._last: tuple[Likeness, World] | None = None

    def paint(self, order: _Order) -> tuple[Array, dict[str, Any]]:
        from starlings.player.film import Film

        last, self._last = self._last, None
        world = mirror_of(order.likeness, last)
        with Film(world, order.size, self._opengl, order.transparent, last and last[1]) as film:
            view, context = world[View], entities_of(world).context
            if (
                order.view
                and order.view["size"] == order.size
                and 0 <= context.rendered_at - order.view["moment"] <= _LONGEST_CUT
            ):
                vars(view).update(order.view, transparent=order.transparent)
                context.rendered_at = view.moment
            pixels = film.take()
        if last is not None:
            last[1].close()
        self._last = order.likeness, world
        return pixels[..., : 3 + order.transparent].copy(), {
            k: v for k, v in vars(view).items() if k[0] != "_"
        }


class _Studio:
    """The second process, which is started when it is first needed. A frozen game has no Python to start."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._here: _Painter | None = None

    def paint(self, order: _Order) -> tuple[Array, dict[str, Any]]:
        if hasattr(sys, "frozen"):
            self._here = self._here or _Painter(opengl=False)
            return self._here.paint(order)
        if self._process is None or self._process.poll() is not None:
            own = {name: value for name, value in os.environ.items() if name != "SDL_VIDEODRIVER"}
            own |= {"PYGAME_HIDE_SUPPORT_PROMPT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
            pipe, command = (
                subprocess.PIPE,
                [sys.executable, "-P", "-c", f"import {__name__} as it; it.serve()"],
            )
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, env=own, start_new_session=True
            )
        process: Any = self._process
        try:
            process.stdin.write(pickle.dumps(order))
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except BaseException as error:  # After Ctrl-C, its answer would be taken for the next.
            self.close()
            if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise StarlingsError("The process that draws pictures stopped. Try a smaller size.") from None
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer  # type: ignore[no-any-return]

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._process = None


_studio = _Studio()
_views: WeakKeyDictionary[World, dict[str, Any]] = WeakKeyDictionary()
atexit.register(_studio.close)
if hasattr(os, "register_at_fork"):  # A child must not share its parent's pipes.
    os.register_at_fork(after_in_child=_studio.__init__)  # type: ignore[misc]


def checked_size(size: Any) -> tuple[int, int]:
    if not (
        isinstance(size, tuple | list)
        and len(size) == 2
        and all(isinstance(n, numbers.Integral) and int(n) > 0 for n in size)
    ):
        raise InvalidValueError(
            f"size must be a width and a height in pixels, such as (1280, 720), not {size!r}."
        )
    return int(size[0]), int(size[1])


def take_picture(world: World, size: tuple[int, int], transparent: bool) -> Array:
    order = _Order(likeness_of(world), checked_size(size), bool(transparent), _views.get(world))
    with _studio.lock:
        pixels, _views[world] = _studio.paint(order)
    return pixels


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get into the answers.
    painter = _Painter(opengl=True)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        answer: object
        try:
            answer = painter.paint(pickle.load(sys.stdin.buffer))
        except (StarlingsError, MemoryError) as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()
