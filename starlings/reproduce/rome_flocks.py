"""Table 2 of Hildenbrandt et al. (2010). Its empirical figures are those of Ballerini et al. (2008)."""

from typing import NamedTuple


class Figures(NamedTuple):
    speed: float
    distance: float
    balance: float
    volume: float
    i1: float
    i2_i1: float
    i3_i1: float
    i1_g: float
    v_g: float
    v_i1: float


class Event(NamedTuple):
    birds: int
    separation_radius: float
    cruise_speed: float
    model: Figures
    rome: Figures

    @property
    def settings(self) -> dict[str, float]:
        return {
            "count": self.birds,
            "social.separation_radius": self.separation_radius,
            "flight.cruise_speed": self.cruise_speed,
        }


# Each flock's size, separation radius and cruise speed; then the paper's model; then Rome.
_TABLE = """
32-06  781 1.6  10.0   9.8 0.69  0.04   532  4.27 2.02 4.60  0.85 0.01 0.49
                       9.8 0.68  0.08   930  5.33 2.97 4.02  0.89 0.06 0.20
28-10 1246 1.75 11.0  10.8 0.70  0.1   1500  4.35 2.94 6.67  0.97 0.04 0.20
                      10.9 0.73 -0.06  1840  5.21 3.44 6.93  0.80 0.09 0.41
25-11 1168 2.0   9.0   8.8 0.78  0.1   1781  5.87 2.15 5.40  0.99 0.03 0.08
                       8.8 0.79 -0.1   2340  8.31 1.90 5.46  0.92 0.12 0.14
25-10  834 2.4  12.0  12.1 0.89 -0.06  1609  5.41 2.30 4.80  0.96 0.01 0.16
                      12.0 0.87  0     2057  6.73 2.65 4.98  0.99 0.18 0.18
21-06  617 3.0  12.0  11.9 1.10  0.04  2375  6.42 2.18 4.41  0.99 0.04 0.01
                      11.6 1.00  0     2407  7.23 2.56 4.53  0.96 0.09 0.11
29-03  448 3.0  10.1  10.2 1.00  0.04  1218  4.66 1.97 4.31  0.98 0.02 0.08
                      10.1 1.09  0     2552  6.21 3.58 5.96  0.97 0.27 0.06
25-08 1360 4.5  11.9  11.9 1.26  0.02  5171  6.00 3.95 5.65  0.98 0.01 0.12
                      11.9 1.25  0.16 12646 11.92 3.32 5.12  0.95 0.14 0.12
17-06  534 4.0   9.5   9.1 1.28  0.02  3483  6.46 2.75 6.10  0.98 0.03 0.08
                       9.2 1.30  0.5   5465  9.12 2.76 6.94  0.91 0.09 0.32
16-05 2631 4.0  15.0  15.0 1.33  0.04 17388 13.04 2.36 4.13  0.98 0.01 0.20
                      15.0 1.31  0    28128 17.14 2.46 4.07  0.90 0.19 0.25
31-01 1856 5.4   6.9   7.0 1.54  0.05 11547  6.57 6.09 8.646 0.99 0.05 0.03
                       6.9 1.51  0.17 33487 19.00 2.44 4.07  0.95 0.09 0.13
"""


def _events() -> dict[str, Event]:
    lines, events = _TABLE.strip().splitlines(), {}
    for first, second in zip(lines[::2], lines[1::2], strict=True):
        name, birds, radius, speed, *model = first.split()
        figures = Figures(*map(float, model)), Figures(*map(float, second.split()))
        events[name] = Event(int(birds), float(radius), float(speed), *figures)
    return events


EVENTS = _events()

# The skew of the distances to nearest neighbours, in the paper's model and over Rome.
SKEWS = {"25-11": (0.37, 0.36), "32-06": (0.54, 0.39)}
