"""Check an exported .glb with the Khronos validator, and compare Blender's import with the recording.

It exits with 1 if the file is bad. Blender's picture of the last moment goes beside it, as FILE.glb.png.
It needs Node.js, and a folder of tools:

    python -m venv ../tools && ../tools/bin/pip install bpy && npm install --prefix ../tools gltf-validator
    python tests/importers/check_glb.py stoop.arrows stoop.glb ../tools
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from starlings.components import Appearance
from starlings.files.recording import Recording
from starlings.player.replay import Replay

VALIDATE = """
const bytes = new Uint8Array(require("fs").readFileSync(process.argv[1]));
require("gltf-validator").validateBytes(bytes).then(report => console.log(JSON.stringify(report.issues)));
"""
BETWEEN = np.arange(0.5, 10) / 10  # where to look for streaks, as shares of the time between two frames
LIMITS = {"position (m)": 0.002, "heading": 0.002, "bank": 0.002, "wingspan (m)": 0.002}
LIMITS |= {"birds wrongly shown or hidden": 0, "streaks": 0}


def run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def validate(glb, tools):
    issues = json.loads(run(["node", "-e", VALIDATE, glb], cwd=tools))
    for message in issues["messages"][:5]:
        print(message)
    print(f"Validator: {issues['numErrors']} errors, {issues['numWarnings']} warnings")
    return not issues["numErrors"] and not issues["numWarnings"]


def imported(glb, times, tools):
    with tempfile.TemporaryDirectory() as folder:
        asked, answer = Path(folder, "times.npy"), Path(folder, "poses.npz")
        np.save(asked, times)
        script = Path(__file__).with_name("in_blender.py")
        run([tools / "bin" / "python", script, glb, asked, answer, f"{glb}.png"])
        with np.load(answer) as poses:
            return poses["names"], poses["matrices"], poses["corners"]


def faults(birds, later, wingspan, matrices, corners, ids):
    """Blender's axes are the recording's, once it has imported a file that has y up."""
    shown, alive = np.linalg.norm(matrices[..., :3, 0], axis=-1) > 0.5, np.isin(ids, birds.ids)
    yield "birds wrongly shown or hidden", shown[0] != alive
    rows = np.searchsorted(birds.ids, ids[alive])
    turn, place = matrices[0, alive, :3, :3], matrices[..., :3, 3][:, alive]
    yield "position (m)", place[0] - birds.positions[rows]

    # The beak is the end of the mesh's length that comes to a point.
    ends = [corners[np.isclose(corners[:, 1], y)] for y in (corners[:, 1].min(), corners[:, 1].max())]
    beak = min(ends, key=lambda end: np.ptp(end[:, 0]))[0]
    forward = turn @ beak / np.linalg.norm(beak)
    speed = np.linalg.norm(birds.velocities[rows], axis=1, keepdims=True)
    yield "heading", (forward - birds.velocities[rows] / np.maximum(speed, 1e-9))[speed[:, 0] > 1e-6]
    left = np.cross((0, 0, 1), forward)
    lean = np.sin(birds.bank[rows]) * np.linalg.norm(left, axis=1)
    yield "bank", (turn[:, :, 2] * left).sum(axis=1) - lean
    yield "wingspan (m)", np.ptp(corners[:, 0]) - wingspan

    if later is not None:  # A bird that is in sight must be within flying distance of one end or the other.
        fastest = max(np.linalg.norm(one.velocities, axis=1).max(initial=0) for one in (birds, later))
        away = np.minimum(*(np.linalg.norm(place - end, axis=-1) for end in (place[0], place[-1])))
        yield "streaks", shown[:, alive] & (away > fastest * (later.time - birds.time) + 0.002)


def compare(recording, glb, tools, most):
    frames = list(recording)
    times = np.array([next(iter(frame.values())).time for frame in frames]) - recording.start
    chosen = np.unique(np.linspace(0, len(frames) - 1, most).round().astype(int))
    spans = np.append(np.diff(times), 0)[chosen, None]
    # Just after each frame, since a bird is born at its frame's time rounded to float32.
    asked = times[chosen, None] * (1 + 2e-7) + spans * [0, *BETWEEN, 1] + 1e-5
    names, matrices, corners = imported(glb, asked.ravel(), tools)
    owners, _, ids = np.char.rpartition(names, "_").T
    worst = dict.fromkeys(LIMITS, 0.0)
    for name, flock in Replay(recording).flocks.items():
        own = owners == name
        for number, poses in zip(chosen, matrices.reshape(*asked.shape, -1, 4, 4), strict=True):
            birds, later = (
                frames[number][name],
                frames[number + 1][name] if number + 1 < len(frames) else None,
            )
            if not own.any():
                worst["birds wrongly shown or hidden"] += len(birds.ids)
                continue
            span, mesh = flock[Appearance].wingspan, corners[own][0]
            for fault, sizes in faults(birds, later, span, poses[:, own], mesh, ids[own].astype(int)):
                size = sizes.sum() if sizes.dtype == bool else np.abs(sizes).max(initial=0)
                worst[fault] = np.maximum(worst[fault], size)
    print(f"Blender: {len(names)} birds, in {len(chosen)} frames. The worst errors in any frame:")
    for fault, size in worst.items():
        print(f"  {fault}: {size:.2g}")
    return all(worst[fault] <= limit for fault, limit in LIMITS.items())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recording", type=Path)
    parser.add_argument("glb", type=Path)
    parser.add_argument("tools", type=Path, help="A virtual environment with bpy, and with node_modules.")
    parser.add_argument("--frames", type=int, default=12, help="How many frames to compare.")
    given = parser.parse_args()
    glb, tools = given.glb.absolute(), given.tools.absolute()
    good = validate(glb, tools) and compare(Recording(given.recording), glb, tools, given.frames)
    print("Good." if good else "Bad.")
    sys.exit(not good)
