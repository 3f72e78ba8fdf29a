"""A plugin with a rule and a model of its own: the mills of D'Orsogna et al. (2006).

Birds attract from afar and repel from near, and do not align at all. Run this file; or give a scene's flock
`model = "mill"`, and play it with `--plugin examples/own_model.py`.
"""

import pygame

import starlings
from starlings import Component, Neighbours, rule, setting
from starlings.components import Flight, Social
from starlings.compute import Vector, exp, vector
from starlings.rendering import SurfaceRenderer


class Morse(Component):
    """A Morse potential between each pair of neighbours."""

    repulsion: float = setting(3.0, unit="m/s²", minimum=0.0, help="The push from a bird that is touching.")
    repulsion_range: float = setting(1.0, unit="m", above=0.0, help="It falls by e over this distance.")
    attraction: float = setting(0.12, unit="m/s²", minimum=0.0, help="The pull, likewise.")
    attraction_range: float = setting(15.0, unit="m", above=0.0, help="It falls by e over this distance.")


@rule(Social, "morse")
def steer_by_potential(flight: Flight, morse: Morse, neighbours: Neighbours) -> tuple[Vector, Vector]:
    away = towards = vector(0, 0, 0)
    for other in neighbours:
        away -= other.direction * exp(-other.distance / morse.repulsion_range)
        towards += other.direction * exp(-other.distance / morse.attraction_range)
    return flight.mass * morse.repulsion * away, flight.mass * morse.attraction * towards


starlings.model(
    "mill",
    {
        "flock": {
            "count": 400,
            "dimensions": 2,
            "flight": {"aerodynamics": False, "cruise_speed": 8.0, "speed_relaxation": 0.3},
            "neighbourhood": {"kind": "metric", "radius": 60.0, "centrality_range": 0.0},
            "social": {"rule": "morse"},
            "spawn": {"spacing": 2.0, "disorder": 1.0},
            "appearance": {"wingspan": {"between": [0.7, 1.3]}},
        }
    },
)

if __name__ == "__main__":
    world = starlings.World(step=0.02)
    world.add_systems(steer_by_potential)
    world.add_flock("rooks", model="mill", count=400)

    screen, clock = pygame.display.set_mode((960, 540)), pygame.time.Clock()
    SurfaceRenderer(world, screen)
    while not any(event.type == pygame.QUIT for event in pygame.event.get()):
        world.advance(clock.tick(60) / 1000)
        screen.fill("wheat")
        world.render()
        pygame.display.flip()
