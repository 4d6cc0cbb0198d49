"""What is in the air, and the published laws of what it does to people."""

import math
from typing import NamedTuple

from spaces.building.smoke import LIT
from spaces.kernels.jit import Array, inline


class Quantity(NamedTuple):
    words: str
    unit: str
    least: float
    most: float
    usual: float  # in clear air


QUANTITIES = {
    "extinction": Quantity("smoke", "1/m", 0.0, 1000.0, 0.0),
    "temperature": Quantity("temperature", "°C", -100.0, 3000.0, 20.0),
    "co": Quantity("CO", "ppm", 0.0, 1e6, 0.0),
    "hcn": Quantity("HCN", "ppm", 0.0, 1e6, 0.0),
    "co2": Quantity("CO2", "%", 0.0, 100.0, 0.0),
    "o2": Quantity("O2", "%", 0.0, 100.0, 20.9),
}
"""An array of air has these along its first axis. NaN is a value that is not known."""
EXTINCTION, TEMPERATURE, CO, HCN, CO2, O2 = range(len(QUANTITIES))
SPEED_LAWS = {"frantzich-nilsson": "Frantzich and Nilsson", "fridolf": "Fridolf"}
FARTHEST = 30.0  # m; the visibility that stands for clear air, as in FDS
WARM = 45.0  # °C; the law of heat holds for up to two hours, which is its value here
MOST_HCN = 1000.0  # ppm; more would overflow, and this much incapacitates at once


@inline
def visibility_in(extinction: float) -> float:
    """Give the metres from which a lit object is seen (Jin)."""
    return LIT / max(extinction, LIT / FARTHEST)


@inline
def share_of_speed(extinction: float, speed: float, by_fridolf: bool) -> float:
    """Give the share of their speed that someone keeps, by Fridolf or else by Frantzich and Nilsson."""
    if not (extinction > 0.0 and speed > 0.0):
        return 1.0
    if by_fridolf:
        return min(speed, max(0.2, speed - 0.34 * (3.0 - 2.0 / extinction))) / speed
    return max(0.1, 1.0 - 0.057 * extinction / 0.706)


@inline
def gas_dose_rate(air: Array, square: int) -> float:
    """Give the dose a second from the gases that are known, by Purser's laws as in FDS+Evac. NaN if none is."""
    co, hcn, co2, o2 = air[CO, square], air[HCN, square], air[CO2, square], air[O2, square]
    if math.isnan(co) and math.isnan(hcn) and math.isnan(o2):
        return math.nan
    poisons = 2.764e-5 * co**1.036 if co > 0.0 else 0.0
    poisons += math.expm1(min(hcn, MOST_HCN) / 43.0) / 220.0 if hcn > 0.0 else 0.0
    breathing = math.exp(0.1903 * co2 + 2.0004) / 7.1 if co2 > 0.0 and poisons > 0.0 else 1.0
    return (poisons * breathing + (math.exp(0.54 * (20.9 - o2) - 8.13) if o2 <= 20.0 else 0.0)) / 60.0


@inline
def heat_dose_rate(air: Array, square: int) -> float:
    """Give the dose a second from hot air, by Purser's law for the lightly clothed. NaN if it is not known."""
    temperature = air[TEMPERATURE, square]
    return 0.0 if temperature < WARM else temperature**3.4 / 5e7 / 60.0
