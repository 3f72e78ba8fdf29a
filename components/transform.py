"""Where each bird is."""

from starlings.engine.component import Body, Column, column


class Transform(Body):
    """Each bird's place, motion and attitude. It faces the way that it flies."""

    bank: Column = column(unit="rad", help="Its roll about its heading, from −π to π. Positive leans left.")
