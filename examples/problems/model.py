import math


def surface(radius, height):
    return 2 * math.pi * radius * (radius + height)
