"""Cheap targets for tuners, whose true regret is known.

A target's optimum is drawn anew for each seed. A cost is the instance's scale times one plus the
regret, plus what the instance likes about the setting, plus noise; the last two have mean zero.
The method was designed on `DESIGN`, and is reported on `REPORT`.
"""

import math
import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np

INSTANCES = 40


@dataclass(frozen=True)
class Number:
    name: str
    weight: float
    low: float = 0
    high: float = 1
    kind: str = "r"  # as irace writes it
    when: tuple[str, ...] = ()  # a choice, and its values under which this is active
    follows: str = ""  # the choice on which its best value depends


@dataclass(frozen=True)
class Choice:
    name: str
    regrets: tuple[float, ...]  # of its values, which are dealt out anew for each seed
    when: tuple[str, ...] = ()
    follows: str = ""


@dataclass(frozen=True)
class Family:
    parameters: tuple[Number | Choice, ...]
    noise: float
    tails: float = math.inf  # the degrees of freedom of Student's t
    power: float = 2.0  # of the distance from the optimum
    coupling: float = 0.0  # between neighbouring numbers
    ripple: float = 0.0  # the height of local optima
    taste: float = 0.2  # how much instances disagree on the best numbers


def numbers(weights, prefix="x", **options):
    return tuple(Number(f"{prefix}{n}", weight, **options) for n, weight in enumerate(weights))


def choices(count, regrets, **options):
    return tuple(Choice(f"c{n}", regrets, **options) for n in range(count))


DESIGN = {
    "variants": Family(
        (
            Choice("variant", (0, 0.2, 0.4, 0.8)),
            Choice("polish", (0, 0.3, 1)),
            *numbers([6, 4, 3], follows="variant"),
            Number("size", 3, 2, 200, "i,log"),
            Number("a", 3, when=("variant", "v0")),
            Number("b", 3, when=("variant", "v1", "v2")),
            Number("depth", 2, 1, 30, "i", when=("polish", "v1", "v2")),
        ),
        noise=0.5,
    ),
    "few of 20": Family(numbers([6, 4, 3, 2] + [0] * 16), noise=0.4, power=1.5),
    "quiet valley": Family(numbers([8, 6, 4, 2, 1]), noise=0.05, coupling=0.8, taste=0.05),
    "wild": Family((*choices(3, (0, 0.2, 0.5)), *numbers([4, 3, 2, 2])), 0.5, tails=2, ripple=0.1),
}
REPORT = {
    "like ACOTSP": Family(
        (
            Choice("algorithm", (0, 0.15, 0.3, 0.5, 0.9)),
            Choice("search", (0, 0.2, 0.6, 1.5)),
            Number("alpha", 5, 0, 5, follows="algorithm"),
            Number("beta", 5, 0, 10, follows="algorithm"),
            Number("rho", 4, 0.01, 1, follows="algorithm"),
            Number("ants", 3, 5, 100, "i,log", follows="search"),
            Number("q0", 4, when=("algorithm", "v0")),
            Number("ranks", 2, 1, 100, "i", when=("algorithm", "v1")),
            Number("elitists", 2, 1, 750, "i", when=("algorithm", "v2")),
            Number("neighbours", 2, 5, 50, "i", when=("search", "v1", "v2", "v3")),
            Choice("bits", (0, 0.15), when=("search", "v1", "v2", "v3")),
        ),
        noise=0.5,
    ),
    "6 of 30": Family(
        (*numbers([5, 5, 3, 3, 2] + [0] * 19), Choice("mode", (0, 0.3, 0.6)), *choices(5, (0, 0))),
        noise=0.3,
    ),
    "light noise": Family(
        numbers([6, 5, 4, 3, 2, 2, 1, 1]), 0.03, power=1, coupling=0.5, taste=0.03
    ),
    "heavy noise": Family((Choice("mode", (0, 0.3, 0.5)), *numbers([6, 4, 4, 2, 2])), noise=2.0),
    "heavy tails": Family(
        (Choice("mode", (0, 0.2, 0.4)), *numbers([5, 4, 3, 2], follows="mode")), 0.4, tails=1.5
    ),
    "switches": Family(
        (
            Choice("core", (0, 0.15, 0.3)),
            *choices(8, (0, 0.1, 0.25, 0.4), follows="core"),
            *numbers([3, 3]),
        ),
        noise=0.3,
    ),
    "rugged": Family(numbers([5, 4, 3, 2]), noise=0.2, ripple=0.3),
}


@cache
def _draws(*names):
    """Numbers in [0, 1) that depend on these names alone."""
    return np.random.default_rng(zlib.crc32(repr(names).encode())).random(8).tolist()


@dataclass
class Target:
    family: Family
    seed: int
    instances = INSTANCES
    defaults = None
    is_effort = False

    @property
    def parameters_file(self):
        lines = []
        for item in self.family.parameters:
            if isinstance(item, Choice):
                domain = f"c ({', '.join(f'v{n}' for n in range(len(item.regrets)))})"
            else:
                domain = f"{item.kind} ({item.low}, {item.high})"
            condition = ""
            if item.when:
                condition = f" | {item.when[0]} %in% c({', '.join(map(repr, item.when[1:]))})"
            lines.append(f'{item.name} "--{item.name} " {domain}{condition}')
        return "\n".join(lines) + "\n"

    def _offsets(self, values):
        """Each active number that matters, and how far it is from its best value."""
        for item in self.family.parameters:
            if isinstance(item, Number) and item.weight and item.name in values:
                scale = math.log if "log" in item.kind else float
                low, high = scale(item.low), scale(item.high)
                share = 0.1 + 0.8 * _draws(self.seed, item.name, values.get(item.follows))[0]
                best = low + share * (high - low)
                if item.kind.startswith("i"):
                    best = scale(round(math.exp(best) if "log" in item.kind else best))
                yield item, (scale(float(values[item.name])) - best) / (high - low)

    def regret(self, values):
        family = self.family
        total = 0.0
        for item in family.parameters:
            if isinstance(item, Choice) and item.name in values:
                draws = _draws(self.seed, item.name, values.get(item.follows))[: len(item.regrets)]
                total += item.regrets[sorted(draws).index(draws[int(values[item.name][1:])])]
        before = 0.0
        for item, offset in self._offsets(values):
            total += item.weight * abs(offset - family.coupling * before) ** family.power
            total += family.ripple * math.sin(4 * math.pi * offset) ** 2
            before = offset
        return total

    def cost(self, values, instance, seed):
        family = self.family
        side = 1 if instance % 2 else -1  # instances disagree in pairs, so that it cancels
        taste = sum(
            side * (2 * _draws(self.seed, item.name, instance // 2)[0] - 1) * offset * item.weight
            for item, offset in self._offsets(values)
        )
        settings = sorted((name, str(value)) for name, value in values.items())
        rng = np.random.default_rng(zlib.crc32(repr((settings, instance, seed)).encode()))
        noise = rng.standard_t(family.tails) if family.tails < math.inf else rng.normal()
        scale = 10 ** (3 * _draws(self.seed, "scale", instance)[0])
        return scale * (10 + self.regret(values) + family.taste * taste + family.noise * noise)
