"""StarDisplay in plain float64 NumPy, with every bird compared against every other.

Equation numbers and default values are those of Hildenbrandt et al. (2010), as this project reads
them. `links[i, j]` says whether bird i has bird j for a neighbour. Nothing here copes with birds that
coincide, are at rest or fly vertically: the tests give those cases known answers.
"""

from types import SimpleNamespace

import numpy as np

G = 9.81
Z = np.array([0.0, 0.0, 1.0])


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def dot(a, b):
    return (a * b).sum(axis=-1)


def unit(vectors):
    size = norm(vectors)[..., None]
    return np.divide(vectors, size, out=np.zeros(np.shape(vectors)), where=size > 0)


def distances(position):
    """Between all pairs, with each bird infinitely far from itself."""
    apart = norm(position[None] - position[:, None])
    np.fill_diagonal(apart, np.inf)
    return apart


def directions(position):
    return unit(position[None] - position[:, None])


def mean_over(links, vectors):
    return (links[..., None] * vectors).sum(axis=1) / np.maximum(links.sum(axis=1), 1)[:, None]


def axes(velocity, bank):
    """Forward, along the left wing, and up through the back."""
    ex = unit(velocity)
    side = unit(np.cross(Z, ex))
    up = np.cross(ex, side)
    cos, sin = np.cos(bank)[:, None], np.sin(bank)[:, None]
    return ex, side * cos - up * sin, up * cos + side * sin


def speed_control(velocity, mass=0.08, cruise_speed=10.0, speed_relaxation=1.0):
    """Eq. 1."""
    return (mass / speed_relaxation * (cruise_speed - norm(velocity)))[:, None] * unit(velocity)


def adapted_reach(reach, count, s=0.005, neighbours=6.5, min_radius=0.2, max_radius=100.0):
    """Eq. 2."""
    return np.clip(
        (1 - s) * reach + s * (max_radius - max_radius * count / neighbours), min_radius, max_radius
    )


def within(position, reach):
    """Eq. 3."""
    return distances(position) <= np.reshape(reach, (-1, 1))


def kth_distance(position, k):
    return np.sort(distances(position), axis=1)[:, k - 1]


def separation(position, links, weight=1.0, hard_radius=0.2, separation_radius=4.0):
    """Eq. 4."""
    sigma = separation_radius / 2.6
    d = distances(position)
    g = np.where(d <= hard_radius, 1.0, np.exp(-((d - hard_radius) ** 2) / (2 * sigma**2)))
    return -weight * mean_over(links, g[..., None] * directions(position))


def cohesion(position, seen, centrality, weight=1.0, hard_radius=0.2):
    """Eq. 5."""
    outside = distances(position) > hard_radius
    return weight * centrality[:, None] * mean_over(seen, outside[..., None] * directions(position))


def in_view(position, velocity, links, blind_angle=90.0):
    """Eq. 6."""
    from_behind = np.arccos(np.clip(dot(directions(position), -unit(velocity)[:, None]), -1, 1))
    return links & (np.degrees(from_behind) >= blind_angle / 2)


def centrality(position, reach, radii=2.0):
    """Eq. 7."""
    return norm(mean_over(within(position, radii * reach), directions(position)))


def alignment(velocity, seen, weight=0.5):
    """Eq. 8."""
    ex = unit(velocity)
    return weight * unit((seen[..., None] * (ex[None] - ex[:, None])).sum(axis=1))


def roost_horizontal(position, velocity, centre=(0.0, 0.0), radius=150.0, pull=0.01, limit=1.0):
    """Eq. 11."""
    offset = (position - (*centre, 0)) * (1, 1, 0)
    ex, side, _ = axes(velocity, np.zeros(len(velocity)))
    weight = np.minimum(pull * np.maximum(norm(offset) - radius, 0), limit)
    inward = -np.sign(dot(side, offset))
    return (inward * weight * (1 + dot(ex, unit(offset))) / 2)[:, None] * side


def roost_vertical(position, height=60.0, pull=0.011, limit=1.0):
    """Eq. 12."""
    return -np.clip(pull * (position[:, 2:] - height), -limit, limit) * Z


def flight_force(velocity, bank, mass=0.08, cruise_speed=10.0, lift_to_drag=3.3):
    """Eq. 15 and 16."""
    ex, _, ez = axes(velocity, bank)
    lift = (norm(velocity)[:, None] / cruise_speed) ** 2 * mass * G
    drag, thrust = lift / lift_to_drag, mass * G / lift_to_drag
    return lift * ez - drag * ex + thrust * ex - mass * G * Z


def rolled(bank, velocity, steering, dt, roll_in=4.0, roll_out=1.0):
    """Eq. 17 to 20, as an angle from −π to π."""
    _, ey, _ = axes(velocity, bank)
    inwards = np.arctan(roll_in * dot(steering, ey) * dt)
    outwards = np.arctan(roll_out * np.sin(bank) * dt)
    return np.angle(np.exp(1j * (bank + inwards - outwards)))


def euler(position, velocity, force, dt, mass=0.08):
    """Eq. 21 and 22."""
    velocity = velocity + force / mass * dt
    return position + velocity * dt, velocity


def looped(bank, before, after):
    """Not in the paper: in steep flight a bird's back keeps facing the way that it did."""
    back = axes(before, bank)[2]
    _, side, up = axes(after, np.zeros(len(bank)))
    steep = np.abs(before[:, 2]) > norm(before[:, :2])
    return np.where(steep, np.arctan2(dot(back, side), dot(back, up)), bank)


def reaction(state, dimensions=3, dt=0.005, ticks=10):
    """The state after one reaction and the ticks up to the next, with default settings and no noise."""
    position, velocity, bank = state.position, state.velocity, state.bank
    reach = np.where(state.reach > 0, adapted_reach(state.reach, state.count), kth_distance(position, 7))
    links, central = within(position, reach), centrality(position, reach)
    seen = in_view(position, velocity, links)
    force = separation(position, links) + cohesion(position, seen, central) + alignment(velocity, seen)
    force += speed_control(velocity) + roost_horizontal(position, velocity)
    if dimensions == 3:
        force += roost_vertical(position)
    for _ in range(ticks):
        bank = rolled(bank, velocity, force, dt)
        total = force + flight_force(velocity, bank)
        total[:, dimensions:] = 0
        before = velocity
        position, velocity = euler(position, velocity, total, dt)
        bank = looped(bank, before, velocity)
    sensed = {"reach": reach, "count": links.sum(axis=1), "centrality": central}
    return SimpleNamespace(position=position, velocity=velocity, bank=bank, force=force, **sensed)
