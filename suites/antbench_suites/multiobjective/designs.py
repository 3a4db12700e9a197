"""The formulas of 14 real-world designs, as Tanabe and Ishibuchi (2020) collected them.

Each names the paper that it comes from. Constraints are written as g, and hold where g <= 0. Their
units matter, because the unconstrained form of a design has their sum as an objective.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from antbench_suites.engineering.coil_spring import WIRES
from antbench_suites.problems.variables import Variable, discrete, grid, real


class DesignFormulas(NamedTuple):
    """Holds the variables of one design, and its objectives and constraints by their names."""

    title: str
    variables: tuple[Variable, ...]
    objectives: Mapping[str, str]
    constraints: Mapping[str, str] = {}


def _reals(**bounds: tuple[float, float]) -> tuple[Variable, ...]:
    return tuple(real(name, *ends) for name, ends in bounds.items())


FOUR_BAR_TRUSS = DesignFormulas(
    "Four-bar truss (Cheng and Li 1999)",
    _reals(x1=(1, 3), x2=(math.sqrt(2), 3), x3=(math.sqrt(2), 3), x4=(1, 3)),
    {
        "volume": "200*(2*x1 + sqrt(2)*x2 + sqrt(x3) + x4)",
        "displacement": "0.02*(1/x1 + sqrt(2)/x2 - sqrt(2)/x3 + 1/x4)",
    },
)

_BAR_AREAS = (
    0.2, 0.31, 0.4, 0.44, 0.6, 0.62, 0.79, 0.8, 0.88, 0.93, 1.0, 1.2, 1.24, 1.32, 1.4, 1.55, 1.58,
    1.6, 1.76, 1.8, 1.86, 2.0, 2.17, 2.2, 2.37, 2.4, 2.48, 2.6, 2.64, 2.79, 2.8, 3.0, 3.08, 3.1,
    3.16, 3.41, 3.52, 3.6, 3.72, 3.95, 3.96, 4.0, 4.03, 4.2, 4.34, 4.4, 4.65, 4.74, 4.8, 4.84, 5.0,
    5.28, 5.4, 5.53, 5.72, 6.0, 6.16, 6.32, 6.6, 7.11, 7.2, 7.8, 7.9, 8.0, 8.4, 8.69, 9.0, 9.48,
    10.27, 11.0, 11.06, 11.85, 12.0, 13.0, 14.0, 15.0,
)  # fmt: skip
CONCRETE_BEAM = DesignFormulas(
    "Reinforced concrete beam (Amir and Hasegawa 1989)",
    (discrete("area", "ordered", _BAR_AREAS), *_reals(width=(0, 20), depth=(0, 40))),
    {"cost": "29.4*area + 0.6*width*depth"},
    {"strength": "180 + 7.735*area^2/width - area*depth", "proportion": "depth/width - 4"},
)

PRESSURE_VESSEL = DesignFormulas(
    "Pressure vessel (Kannan and Kramer 1994)",
    (
        *(grid(name, 0.0625, 6.25, 0.0625) for name in ("shell", "head")),
        *_reals(R=(10, 200), L=(10, 240)),
    ),
    {"cost": "0.6224*shell*R*L + 1.7781*head*R^2 + shell^2*(3.1661*L + 19.84*R)"},
    {
        "shell": "0.0193*R - shell",
        "head": "0.00954*R - head",
        "volume": "1296000 - pi*R^2*(L + 4*R/3)",
    },
)

HATCH_COVER = DesignFormulas(
    "Hatch cover (Amir and Hasegawa 1989)",
    _reals(flange=(0.5, 4), height=(0.5, 50)),
    {"weight": "flange + 120*height"},
    {
        "bending": "4500/(700*flange*height) - 1",
        "shear": "4/height - 1",
        "deflection": "562/(1050*flange*height^2) - 1",
        "buckling": "4.5/(7*flange^3*height) - 1",
    },
)

_COMPLIANCE = "(8*N*D^3/(11.5e6*d^4))"
COIL_SPRING = DesignFormulas(
    "Coil spring (Lampinen and Zelinka 1999)",
    (grid("N", 1, 70, 1), real("D", 0.6, 3), discrete("d", "ordered", WIRES[WIRES.index(0.092) :])),
    {"volume": "pi^2*D*d^2*(N + 2)/4"},
    {
        "shear stress": "8000*((4*D/d - 1)/(4*D/d - 4) + 0.615*d/D)*D/(pi*d^3) - 189000",
        "free length": f"1000*{_COMPLIANCE} + 1.05*(N + 2)*d - 14",
        "spring index": "3 - D/d",
        "preload deflection": f"300*{_COMPLIANCE} - 6",
        "working deflection": f"700*{_COMPLIANCE} - 1.25",
    },
)

_TRUSS_VOLUME = "x1*sqrt(16 + y^2) + x2*sqrt(1 + y^2)"
_TRUSS_STRESS = "20*sqrt(16 + y^2)/(x1*y)"
TWO_BAR_TRUSS = DesignFormulas(
    "Two-bar truss (Coello Coello and Pulido 2005)",
    _reals(x1=(1e-5, 100), x2=(1e-5, 100), y=(1, 3)),
    {"volume": _TRUSS_VOLUME, "stress": _TRUSS_STRESS},
    {
        "volume": f"{_TRUSS_VOLUME} - 0.1",
        "stress in the first bar": f"{_TRUSS_STRESS} - 1e5",
        "stress in the second bar": "80*sqrt(1 + y^2)/(x2*y) - 1e5",
    },
)

_DIRECT = "(6000/(sqrt(2)*h*l))"
_TWIST = "(6000*(14 + l/2)/(2*sqrt(2)*h*l*(l^2/12 + (h + t)^2/4)))"  # the stress over the radius
WELDED_BEAM = DesignFormulas(
    "Welded beam (Ray and Liew 2002)",
    _reals(h=(0.125, 5), l=(0.1, 10), t=(0.1, 10), b=(0.125, 5)),
    {"cost": "1.10471*h^2*l + 0.04811*t*b*(14 + l)", "deflection": "2.1952/(t^3*b)"},
    {
        "shear stress": f"sqrt({_DIRECT}^2 + {_DIRECT}*{_TWIST}*l + {_TWIST}^2*(l^2 + (h + t)^2)/4)"
        " - 13600",
        "bending stress": "504000/(b*t^2) - 30000",
        "weld within the bar": "h - b",
        "buckling": "6000 - 4.013*30e6*t*b^3/(6*14^2)*(1 - t/28*sqrt(30/48))",
    },
)

_SQUARES = "(outer^2 - inner^2)"
_CUBES = "(outer^3 - inner^3)"
DISC_BRAKE = DesignFormulas(
    "Disc brake (Ray and Liew 2002)",
    _reals(inner=(55, 80), outer=(75, 110), force=(1000, 3000), surfaces=(11, 20)),
    {
        "mass": f"4.9e-5*{_SQUARES}*(surfaces - 1)",
        "stopping time": f"9.82e6*{_SQUARES}/(force*surfaces*{_CUBES})",
    },
    {
        "radii": "20 + inner - outer",
        "pressure": f"force/(3.14*{_SQUARES}) - 0.4",
        "temperature": f"2.22e-3*force*{_CUBES}/{_SQUARES}^2 - 1",
        "torque": f"900 - 2.66e-2*force*surfaces*{_CUBES}/{_SQUARES}",
    },
)

CRASHWORTHINESS = DesignFormulas(
    "Vehicle crashworthiness (Liao et al. 2008)",
    _reals(**{f"t{number}": (1, 3) for number in range(1, 6)}),
    {
        "mass": "1640.2823 + 2.3573285*t1 + 2.3220035*t2 + 4.5688768*t3 + 7.7213633*t4"
        " + 4.4559504*t5",
        "acceleration": "6.5856 + t1*(1.15 - 0.1106*t1 - 0.3695*t4 + 0.0861*t5)"
        " + t2*(0.3628*t4 - 1.0427) + t3*(0.9738 - 0.3437*t3) + t4*(0.8364 + 0.1764*t4)",
        "intrusion": "-0.0551 + t1*(0.0181 - 0.0073*t2) + 0.0109*t4^2"
        " + t2*(0.1024 - 0.0241*t2 + 0.024*t3 - 0.0118*t4) + t3*(0.0421 - 0.0204*t4 - 0.008*t5)",
    },
)

_SHAFT_STRESS = "sqrt((745*l1/(m*z))^2 + 1.69e7)/(0.1*d1^3)"
SPEED_REDUCER = DesignFormulas(
    "Speed reducer (Farhang-Mehr and Azarm 2002)",
    (
        *_reals(b=(2.6, 3.6), m=(0.7, 0.8)),
        grid("z", 17, 28, 1),
        *_reals(l1=(7.3, 8.3), l2=(7.3, 8.3), d1=(2.9, 3.9), d2=(5, 5.5)),
    ),
    {
        "volume": "0.7854*(b*m^2*(10*z^2/3 + 14.933*z - 43.0934) + l1*d1^2 + l2*d2^2)"
        " - 1.508*b*(d1^2 + d2^2) + 7.477*(d1^3 + d2^3)",
        "stress": _SHAFT_STRESS,
    },
    {
        "bending of the teeth": "1/(b*m^2*z) - 1/27",
        "contact stress": "1/(b*m^2*z^2) - 1/397.5",
        "deflection of the first shaft": "l1^3/(m*z*d1^4) - 1/1.93",
        "deflection of the second shaft": "l2^3/(m*z*d2^4) - 1/1.93",
        "diameter of the pinion": "m*z - 40",
        "greatest face width": "b/m - 12",
        "least face width": "5 - b/m",
        "length of the first shaft": "1.9 + 1.5*d1 - l1",
        "length of the second shaft": "1.9 + 1.1*d2 - l2",
        "stress in the first shaft": f"{_SHAFT_STRESS} - 1300",
        "stress in the second shaft": "sqrt((745*l2/(m*z))^2 + 1.575e8)/(0.1*d2^3) - 1100",
    },
)

_RATIO_ERROR = "abs(6.931 - z3*z4/(z1*z2))"
GEAR_TRAIN = DesignFormulas(
    "Gear train (Deb and Srinivasan 2006)",
    tuple(grid(f"z{number}", 12, 60, 1) for number in range(1, 5)),
    {"error of the ratio": _RATIO_ERROR, "most teeth": "max(z1, z2, z3, z4)"},
    {"relative error": f"{_RATIO_ERROR}/6.931 - 0.5"},
)

ROCKET_INJECTOR = DesignFormulas(
    "Rocket injector (Vaidyanathan et al. 2003)",
    _reals(a=(0, 1), H=(0, 1), O=(0, 1), T=(0, 1)),  # the angle, two flow areas and the tip
    {
        "face temperature": "0.692 + a*(0.477 - 0.167*a - 0.0129*H - 0.0634*O - 0.0521*T)"
        " + H*(-0.687 + 0.0796*H - 0.0257*O + 0.00156*T) + O*(-0.08 + 0.0877*O + 0.00198*T)"
        " + T*(-0.065 + 0.0184*T)",
        "combustion length": "0.153 + a*(-0.322 + 0.175*a + 0.0185*H - 0.251*O + 0.0134*T)"
        " + H*(0.396 - 0.0701*H + 0.179*O + 0.0296*T) + O*(0.424 + 0.015*O + 0.0752*T)"
        " + T*(0.0226 + 0.0192*T)",
        "tip temperature": "0.37 + a*(-0.205 - 0.135*a + 0.0141*H + 0.208*O + 0.353*T)"
        " + H*(0.0307 + 0.0998*H - 0.0301*O) + O*(0.108 - 0.226*O - 0.0497*T)"
        " + T*(1.019 - 0.423*T) + a*(0.202*a*H - 0.281*a*O - 0.342*H^2 - 0.184*T^2 - 0.281*H*O)"
        " + H*O*(0.281*O - 0.245*H)",
    },
)

_PUBIC_FORCE = "4.72 - 0.5*x4 - 0.19*x2*x3"
_PILLAR_SPEED = "10.58 - x2*(0.674*x1 + 0.67275)"
_DOOR_SPEED = "16.45 - 0.489*x3*x7 - 0.843*x5*x6"
SIDE_IMPACT = DesignFormulas(
    "Car side impact (Jain and Deb 2014)",
    _reals(
        x1=(0.5, 1.5),
        x2=(0.45, 1.35),
        x3=(0.5, 1.5),
        x4=(0.5, 1.5),
        x5=(0.875, 2.625),
        x6=(0.4, 1.2),
        x7=(0.4, 1.2),
    ),
    {
        "weight": "1.98 + 4.9*x1 + 6.67*x2 + 6.98*x3 + 4.01*x4 + 1.78*x5 + 1e-5*x6 + 2.73*x7",
        "pubic force": _PUBIC_FORCE,
        "velocity": f"({_PILLAR_SPEED} + {_DOOR_SPEED})/2",
    },
    {
        "abdomen load": "0.16 - 0.3717*x2*x4 - 0.0092928*x3",
        "upper chest": "-0.059 - x1*(0.0159*x2 + 0.06486) - 0.019*x2*x7 + 0.0144*x3*x5"
        " + 0.0154464*x6",
        "middle chest": "-0.106 - 0.0587118*x1 + x2*(0.03099*x6 - 0.018*(x7 + x2)) + 0.030408*x3"
        " + x5*(0.00817 - 0.00364*x6)",
        "lower chest": "0.42 + x2*(0.227*x2 - 0.61) - 0.031296*x3 - 0.031872*x7",
        "upper rib": "-3.02 + 3.818*x3 - 4.2*x1*x2 + 1.27296*x6 - 2.68065*x7",
        "middle rib": "3.31728 + 2.95*x3 - x2*(5.057*x1 + 3.795) - 3.4431*x7",
        "lower rib": "14.36 - 9.9*x2 - 4.4505*x1",
        "pubic force": f"{_PUBIC_FORCE} - 4",
        "velocity of the pillar": f"{_PILLAR_SPEED} - 9.9",
        "velocity of the door": f"{_DOOR_SPEED} - 15.7",
    },
)

WATER_RESOURCES = DesignFormulas(
    "Storm drainage (Ray, Tai and Seow 2001)",
    _reals(x1=(0.01, 0.45), x2=(0.01, 0.1), x3=(0.01, 0.1)),
    {
        "network cost": "106780.37*(x2 + x3) + 61704.67",
        "storage cost": "3000*x1",
        "treatment cost": "305700*2289*x2/(0.06*2289)^0.65",
        "flood damage": "250*2289*exp(2.74 - 39.75*x2 + 9.9*x3)",
        "economic loss": "25*(1.39/(x1*x2) + 4940*x3 - 80)",
    },
    {
        "g1": "0.00139/(x1*x2) + 4.94*x3 - 1.08",
        "g2": "0.000306/(x1*x2) + 1.082*x3 - 1.0986",
        "g3": "12.307/(x1*x2) + 49408.24*x3 - 45948.98",
        "g4": "2.098/(x1*x2) + 8046.33*x3 - 16696.71",
        "g5": "2.138/(x1*x2) + 7883.39*x3 - 10705.04",
        "g6": "0.417*x1*x2 + 1721.26*x3 - 2136.54",
        "g7": "0.164/(x1*x2) + 631.13*x3 - 604.48",
    },
)
