"""Draw the gallery and the README's animation: python docs/make_gallery.py [SCENE ... | animation]"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from starlings.catalogue import bundled_scenes
from starlings.engine.scene.reader import Origin
from starlings.files.atomic import replacing
from starlings.loading import DEFAULT_SCENE, open_scene

DOCS = Path(__file__).parent
SIZE = "640x360"
# When a scene's picture is taken, if not when `render` would take it.
SECONDS = {"murmuration": 42, "couzin": 120, "all-leader-large": 800, "all-leader-split": 1200}
ANIMATION = {"start": 39, "seconds": 6, "fps": 20, "size": "1280x720"}  # It is shown at half of that size.
MOST_BYTES = 3_000_000

OPENING = """# Gallery

Every bundled scene. `starlings play NAME` shows one, and `starlings new mine.toml --from NAME` copies it
for you to change. `python docs/make_gallery.py` draws this page.
"""


def render(scene: str, output: Path, **options: object) -> None:
    flags = [f"--{name}={value}" for name, value in options.items()]
    command = [sys.executable, "-m", "starlings", "render", scene, f"--output={output}", *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def draw_picture(scene: str, folder: Path) -> Path:
    path, moment = DOCS / "gallery" / f"{scene}.jpg", {"seconds": SECONDS[scene]} if scene in SECONDS else {}
    render(scene, folder / "still.png", size=SIZE, **moment)
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as draft, Image.open(folder / "still.png") as picture:
        picture.save(draft, quality=85, subsampling=0, optimize=True)
    return path


def draw_animation(folder: Path) -> Path:
    """As a WebP, at the best quality that fits. A GIF of that size would last about two seconds."""
    path = DOCS / f"{DEFAULT_SCENE}.webp"
    render(DEFAULT_SCENE, folder / "####.png", **ANIMATION)
    first, *rest = (Image.open(frame).convert("RGB").reduce(2) for frame in sorted(folder.glob("*.png")))
    # With kmax at 1 each frame stands alone. Patching the last one leaves blocks and ghosts in the sky.
    options = {"duration": round(1000 / float(ANIMATION["fps"])), "loop": 0, "kmax": 1, "method": 6}
    for quality in range(65, 25, -10):
        encoded = io.BytesIO()
        first.save(encoded, "webp", save_all=True, append_images=rest, quality=quality, **options)
        if encoded.tell() < MOST_BYTES:
            with replacing(path) as draft:
                draft.write_bytes(encoded.getvalue())
            print(f"The animation fits at quality {quality}.")
            return path
    sys.exit(f"The animation will not fit in {MOST_BYTES:,} bytes. Make ANIMATION shorter or smaller.")


def page() -> str:
    sections = (
        f"## {name}\n\n{open_scene(name)[Origin].description}\n\n![The scene {name}](gallery/{name}.jpg)\n"
        for name in sorted(bundled_scenes(), key=lambda name: (name != DEFAULT_SCENE, name))
    )
    return "\n".join([OPENING, *sections])


if __name__ == "__main__":
    (DOCS / "gallery.md").write_text(page(), encoding="utf-8")
    for name in sys.argv[1:] or [*bundled_scenes(), "animation"]:
        with tempfile.TemporaryDirectory() as scratch:
            made = draw_animation(Path(scratch)) if name == "animation" else draw_picture(name, Path(scratch))
        print(f"Wrote {made} ({made.stat().st_size / 1000:,.0f} kB)", flush=True)
