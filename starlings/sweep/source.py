"""A scene and its plugins as text, so that a worker needs none of the client's files."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from starlings.engine.errors import StarlingsError
from starlings.engine.scene.layers import Layers
from starlings.engine.scene.text import read_text
from starlings.loading import check_scene, find_scene
from starlings.world import World


@dataclass(frozen=True)
class Source:
    """Read once, so that editing a file in mid-sweep changes no run."""

    name: str
    text: str
    plugins: Mapping[str, bytes]  # by path on the client

    @classmethod
    def read(cls, scene: str, plugins: Iterable[Path]) -> "Source":
        path, name = find_scene(scene)
        texts = {}
        for plugin in plugins:
            try:
                texts[os.path.realpath(plugin)] = plugin.read_bytes()
            except OSError as error:
                raise StarlingsError(
                    f"Cannot read the plugin {plugin}: {error.strerror}. Give a Python file's path."
                ) from None
        return cls(name, read_text(path, name), texts)

    def layers(self, overrides: Mapping[str, Any]) -> Layers:
        return Layers(self.name, self.text, overrides)

    def open(self, overrides: Mapping[str, Any], plugin_files: Iterable[Path]) -> World:
        """Check the scene. Its flocks keep a flight budget, as they do in `starlings run`."""
        return check_scene(self.layers(overrides), plugin_files, ["budget"])

    @contextmanager
    def plugin_files(self) -> Iterator[list[Path]]:
        """Each plugin's own file if it is here and unchanged, and otherwise a copy. Errors name the first."""
        with ExitStack() as stack:
            files = {path: Path(path) for path in self.plugins}
            for path, text in self.plugins.items():
                if not _holds(files[path], text):
                    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="starlings-"))
                    files[path] = Path(folder, files[path].name).resolve()
                    files[path].write_bytes(text)
            try:
                yield list(files.values())
            except StarlingsError as error:
                message = str(error)
                for path, file in files.items():
                    message = message.replace(str(file), path)
                raise StarlingsError(message) from error


def _holds(file: Path, text: bytes) -> bool:
    with suppress(OSError):
        return file.read_bytes() == text
    return False
