"""Where the picture is taken from."""

from starlings.engine.prop import Resource
from starlings.engine.settings import setting


class Camera(Resource):
    """A camera that follows the birds and keeps them in frame."""

    azimuth: float | None = setting(
        None, unit="°", help="The way it faces, anticlockwise from x. By default 180, the sunset; 90 in 2D."
    )
    elevation: float | None = setting(
        None,
        unit="°",
        minimum=-90.0,
        maximum=90.0,
        help="How far above the birds it is; below them if negative. By default −16; 90 in 2D.",
    )
    zoom: float = setting(
        1.0, minimum=0.05, maximum=200.0, help="At 1 the birds fill the frame; 2 is half as far."
    )
    field_of_view: float = setting(46.0, unit="°", minimum=1.0, maximum=120.0, help="From top to bottom.")
