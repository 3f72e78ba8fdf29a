"""A game: you are the falcon. Steer with the mouse or the arrows, and hold a button or space to stoop."""

import math

import numpy as np
import pygame

from starlings import World
from starlings.components import Appearance, Bounds, Escape, Flight, Hunt, Neighbourhood, Spawn
from starlings.events import Caught
from starlings.rendering import SurfaceRenderer

ROUND = 45.0  # s
FIELD = (128.0, 72.0)  # m
GLIDE, STOOP, TURN_RATE = 11.0, 26.0, 4.0  # m/s, m/s, rad/s


class Game:
    def __init__(self, screen: pygame.Surface, seed: int) -> None:
        self.world = world = World(seed=seed, step=0.02)
        world.add_flock(
            "starlings",
            Bounds(kind="wrap", size=FIELD),
            Neighbourhood(radius=4.0),
            Spawn(shape="box", size=(60, 60), centre=(25, 0)),
            Escape(sight=14.0, flee_radius=14.0, flee_rate=420.0),
            Appearance(wingspan=1.5),
            model="boids",
            count=300,
            dimensions=2,
        )
        falcons = world.add_flock(
            "falcon",
            Hunt(steers=False, catch_radius=1.3),
            Flight(speed_relaxation=math.inf),
            Bounds(kind="wrap", size=FIELD),
            Appearance(wingspan=4.0, colour=(0.62, 0.16, 0.08)),
            model="falcon",
            dimensions=2,
        )
        self.falcon = falcons.bird(falcons.spawn([-50, 0], [GLIDE, 0])[0])
        self.renderer = SurfaceRenderer(world, screen)
        self.catches: list[Caught] = []
        world.on(Caught, self.catches.append)
        self.stamina, self.follows_mouse = 1.0, False

    @property
    def score(self) -> int:
        return sum(len(catch.ids) for catch in self.catches)

    def fly(self, dt: float) -> None:
        keys, (x, y, _) = pygame.key.get_pressed(), self.falcon.velocity
        heading, speed = math.atan2(y, x), math.hypot(x, y)
        turn = float(keys[pygame.K_LEFT] - keys[pygame.K_RIGHT])
        self.follows_mouse &= not turn
        if self.follows_mouse:
            right, down = pygame.mouse.get_pos() - self.renderer.to_screen(self.falcon.position)[0]
            turn = float(np.clip(3 * math.remainder(math.atan2(-down, right) - heading, math.tau), -1, 1))
        stooping = keys[pygame.K_SPACE] or any(pygame.mouse.get_pressed())
        self.stamina = min(max(self.stamina + (-0.7 if stooping else 0.25) * dt, 0.0), 1.0)
        speed += ((STOOP if stooping and self.stamina else GLIDE) - speed) * min(4 * dt, 1.0)
        heading += turn * TURN_RATE * GLIDE / speed * dt  # The faster it flies, the wider it turns.
        self.falcon.velocity = speed * math.cos(heading), speed * math.sin(heading)

    def draw(self, screen: pygame.Surface, font: pygame.font.Font) -> None:
        screen.fill((226, 214, 178))
        for catch in self.catches:
            if (age := self.world.time - catch.time) < 0.6:
                for x, y in self.renderer.to_screen(catch.positions).tolist():
                    pygame.draw.circle(screen, "white", (x, y), 6 + 50 * age, 3)
        self.world.render()
        left = ROUND - self.world.time
        advice = f"{math.ceil(left)} s. Mouse or arrows to steer; click or space to stoop."
        text = f"{self.score} caught.   {advice if left > 0 else 'Press Enter for another round.'}"
        screen.blit(font.render(text, True, "black"), (16, 12))
        pygame.draw.rect(screen, (158, 41, 20), (16, 40, 200 * self.stamina, 8))


pygame.init()
screen, clock, font = pygame.display.set_mode((960, 540)), pygame.time.Clock(), pygame.font.Font(None, 28)
game, playing = Game(screen, seed=0), True
while playing:
    for event in pygame.event.get():
        if event.type == pygame.QUIT or (event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE):
            playing = False
        elif event.type == pygame.KEYDOWN and event.key == pygame.K_RETURN:
            game = Game(screen, seed=game.world.seed + 1)
        elif event.type == pygame.MOUSEMOTION:
            game.follows_mouse = True
    seconds = min(clock.tick(60) / 1000, 0.1)
    if game.world.time < ROUND:
        game.fly(seconds)
        game.world.advance(seconds)
    game.draw(screen, font)
    pygame.display.flip()
