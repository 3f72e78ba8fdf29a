"""The command that turns a recording into other formats."""

from pathlib import Path
from typing import Annotated

import typer

from starlings.cli.console import say, tracking
from starlings.engine.errors import StarlingsError
from starlings.files.atomic import refuse_to_overwrite, replacing
from starlings.files.exports import as_csv, as_xyz
from starlings.files.recording import Recording


def export(
    source: Annotated[Path, typer.Argument(metavar="RECORDING", help="A file from run --record.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv or an .xyz.")],
) -> None:
    """Write a recording as CSV, or as extended XYZ."""
    refuse_to_overwrite(output, source)
    convert = {".csv": as_csv, ".xyz": as_xyz}.get(output.suffix.lower())
    if convert is None:
        raise StarlingsError(f"Cannot tell what to write to {output}. End its name with .csv or .xyz.")
    recording = open_recording(source)
    frames = tracking(recording, recording.frame_count, "Exporting")
    with replacing(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(convert(recording.flocks, frames))
    print(f"Wrote {output}")


def open_recording(path: Path) -> Recording:
    """Open it, and tell the user if it was cut short."""
    recording = Recording(path)
    for note in recording.notes:
        say(note)
    return recording
