"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from starlings.engine.errors import StarlingsError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give an empty file to write to, which takes the place of `path` only if all goes well."""
    target = Path(os.path.realpath(path))  # Write through a link, as `open` would.
    draft = target.parent / f".starlings-{secrets.token_hex(6)}{path.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise StarlingsError(f"Cannot write {path}: it is a folder or a device. Give a file's name.")
        draft.touch(exist_ok=False)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def create(path: Path, text: str) -> None:
    """Write a file whose name nothing has yet."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise StarlingsError(f"{path} exists already. Choose another name, or delete it.") from None
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
    except BaseException:
        path.unlink()
        raise


def _unwritable(path: Path, error: OSError) -> StarlingsError:
    return StarlingsError(
        f"Cannot write {path}: {error.strerror or error}. "
        "Choose a folder that exists, that you may write to, and that has room."
    )


def refuse_to_overwrite(output: Path, *inputs: str | os.PathLike[str]) -> None:
    """Raise StarlingsError if the output is one of the inputs, under any name."""
    for source in inputs:
        with suppress(OSError):
            if output.samefile(source):
                raise StarlingsError(
                    f"Writing {output} would destroy the input, {source}. Choose another name."
                )
