"""Stands for a finite-element program: a hollow cantilever under a load at its tip.

One design in twenty fails, as meshing does. Which ones is fixed, so that runs repeat.
"""

import argparse
import sys
import time
import zlib

LENGTH = 2.0  # m
LOAD = 5000.0  # N
MATERIALS = {  # density in kg/m^3, Young's modulus in Pa, strength in Pa
    "steel": (7850.0, 210e9, 250e6),
    "aluminium": (2700.0, 69e9, 160e6),
    "titanium": (4500.0, 114e9, 800e6),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--height", type=float, required=True, help="m")
parser.add_argument("--width", type=float, required=True, help="m")
parser.add_argument("--wall", type=int, required=True, help="mm")
parser.add_argument("--material", choices=MATERIALS, required=True)
design = parser.parse_args()

print("meshing...")
time.sleep(0.01)
if zlib.crc32(" ".join(sys.argv[1:]).encode()) % 20 == 0:
    sys.exit("the mesh has an inverted element")

density, modulus, strength = MATERIALS[design.material]
inner_height = design.height - design.wall / 500
inner_width = design.width - design.wall / 500
area = design.height * design.width - inner_height * inner_width
inertia = (design.width * design.height**3 - inner_width * inner_height**3) / 12
print("mass =", density * area * LENGTH)
print("stress =", LOAD * LENGTH * design.height / 2 / inertia)
print("strength =", strength)
print("deflection =", LOAD * LENGTH**3 / (3 * modulus * inertia))
print("length =", LENGTH)
