"""The command that measures a recording or real tracks."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from starlings.analysis.arrays import as_size
from starlings.analysis.figures import SECTIONS, SINCE_FORMAT_2, UNITS
from starlings.analysis.plots import check_plot, draw
from starlings.analysis.snapshot import Snapshot
from starlings.analysis.survey import FORMAT, Survey
from starlings.cli.console import gauge, say, tracking
from starlings.engine.errors import StarlingsError, counted, suggest
from starlings.engine.input_hints import printable
from starlings.files.atomic import refuse_to_overwrite, replacing
from starlings.files.recording import Recording, is_recording
from starlings.files.spreadsheet import as_text, csv_line
from starlings.files.state.archive import refuse_a_state
from starlings.files.tracks import read_tracks

Frame = Mapping[str, Snapshot]

_STATISTICS = ("mean", "deviation", "least", "greatest")
# The columns of format 1 keep their places.
_COLUMNS = *(name for name in UNITS if name not in SINCE_FORMAT_2), "measure_format", *SINCE_FORMAT_2


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help)


def measure(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="RECORDING|TRACKS.csv", help="A recording; or tracks, in one file or one for each animal."
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")] = False,
    rows: Annotated[Path | None, _option("--csv", "FILE", "Write a row for each frame and flock.")] = None,
    plot: Annotated[Path | None, _option("--plot", "FILE", "Draw plots, as .png, .svg or .pdf.")] = None,
    flock: Annotated[str | None, _option("--flock", "NAME", "Measure this flock alone.")] = None,
    gap: Annotated[
        float | None,
        _option("--gap", "METRES", "The widest gap within one sub-flock. By default, it adapts."),
    ] = None,
    columns: Annotated[
        list[str] | None, _option("--column", "ROLE=HEADER", "Tracks: say which column is which, as x=PosX.")
    ] = None,
    encoding: Annotated[str | None, _option("--encoding", "NAME", "Tracks: such as utf-8 or cp1252.")] = None,
    decimal: Annotated[str | None, _option("--decimal", "MARK", "Tracks: the decimal mark, . or ,")] = None,
    frame_rate: Annotated[
        float | None, _option("--frame-rate", "HZ", "Tracks: frames a second, if time is counted in frames.")
    ] = None,
) -> None:
    """Measure the flocks in a recording, or in tracks of real birds."""
    refuse_to_overwrite([rows, plot], sources)
    source = sources[0]
    if plot:
        check_plot(plot)
    options = {"columns": _parse(columns), "encoding": encoding, "decimal": decimal, "frame_rate": frame_rate}
    survey = Survey(None if gap is None else as_size("--gap", gap))
    frames = _read(sources, options, flock)
    with ExitStack() as outputs:
        picture = plot and outputs.enter_context(replacing(plot))  # A bad path fails before the work.
        with _table_file(rows) as table:
            for number, frame in enumerate(frames):
                for name, figures in survey.add(frame).items():
                    if table:
                        cells = {**figures, "measure_format": FORMAT}
                        table.write(
                            csv_line([number, frame[name].time, as_text(name), *map(cells.get, _COLUMNS)])
                        )
        if picture:
            draw(survey, typer.format_filename(source.name) + (f": {flock}" if flock else ""), picture)
    report = survey.report()
    if not report["measured_frames"]:
        say(f"No frame of {source} has two birds or more, so there are no means.")
    print(json.dumps(report, indent=2, allow_nan=False) if as_json else "\n".join(_tables(report)))


def _parse(assignments: list[str] | None) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    for assignment in assignments or []:
        name, equals, header = (part.strip() for part in assignment.partition("="))
        if not name or not equals:
            raise StarlingsError(f'--column "{assignment}" needs a name and a header, such as x=PosX.')
        if columns.setdefault(name, header) != header:
            raise StarlingsError(f"--column gives {name} twice, as {columns[name]} and {header}. Keep one.")
    return columns or None


def _read(sources: list[Path], options: dict[str, Any], flock: str | None) -> Iterator[Frame]:
    """Open the file and say what there is to say of it. The frames follow, with a progress bar."""
    frames: Iterable[Frame]
    for source in reversed(sources):
        refuse_a_state(source, "a recording or a table")
        if len(sources) > 1 and is_recording(source):
            raise StarlingsError(f"{source} is a recording, so measure it by itself.")
    if is_recording(source):
        if given := [name for name, value in options.items() if value is not None]:
            flag = "--" + given[0].removesuffix("s").replace("_", "-")
            raise StarlingsError(f"{source} is a recording, and {flag} is for tracks. Leave it out.")
        frames = recording = Recording(source)
        count, names, notes = recording.frame_count, set(recording.flocks), recording.notes
    else:
        with gauge("Reading") as progress:
            tracks = read_tracks(sources, **options, progress=progress)
        frames, count, notes = tracks.frames, len(tracks.frames), tracks.notes
        names = {name for frame in frames for name in frame}
    for note in notes:
        say(note)
    if flock is not None and flock not in names:
        raise StarlingsError(f'{source} has no flock named "{flock}". {suggest(flock, names)}')
    frames = tracking(frames, count, "Measuring")
    return ({name: birds for name, birds in frame.items() if flock in (None, name)} for frame in frames)


@contextmanager
def _table_file(path: Path | None) -> Iterator[TextIO | None]:
    if path is None:
        yield None
        return
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(["frame", "time", "flock", *_COLUMNS]))
        yield file


def _tables(report: Mapping[str, Any]) -> Iterator[str]:
    flocks = report["flocks"]
    frames = counted(report["frames"], "frame")
    yield from _table(next(iter(flocks)) if len(flocks) == 1 else "all birds", frames, report)
    if len(flocks) > 1:
        for name, statistics in flocks.items():
            yield ""
            yield from _table(name, frames, statistics)


def _table(title: str, frames: str, statistics: Mapping[str, Any]) -> Iterator[str]:
    """The figures that are defined, a line each, under their sections' headings."""
    yield f"{printable(title)}: {frames}, {statistics['measured_frames']:,} with two birds or more"
    width = max(map(len, UNITS))
    for section, units in SECTIONS.items():
        if names := [name for name in units if statistics["mean"][name] is not None]:
            yield f"\n{section:{width + 2}}" + "".join(f" {label:>9}" for label in _STATISTICS)
        for name in names:
            numbers = "".join(f" {_number(statistics[label][name]):>9}" for label in _STATISTICS)
            yield f"  {name.replace('_', ' '):{width}}{numbers}  {units[name]}".rstrip()


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"
