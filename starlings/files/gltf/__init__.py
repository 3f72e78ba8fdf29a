"""A recording as an animated glTF 2.0 binary: a node for each bird, y up, in metres and seconds."""

from starlings.files.gltf.cast import MOST_BIRDS, choose_birds
from starlings.files.gltf.document import as_glb

__all__ = ["MOST_BIRDS", "as_glb", "choose_birds"]
