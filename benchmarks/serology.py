"""How often the interval for the force of infection holds the truth: `python benchmarks/serology.py [SURVEYS]`.

Each survey is synthetic. Every person has an exact age, and an age at first infection from a constant force between
0.04 and 0.3 a year. The table of their counts is read as a user's would be.
"""

import sys

import numpy as np
import pandas as pd

from denguefit.data.serology.options import ImmunityOptions
from denguefit.inference.immunity.evidence import read_evidence

DESIGNS = {
    "100 children, by year of age": (100, range(1, 20)),
    "300 children, by year of age": (300, range(1, 20)),
    "3,000 children, in four groups": (3000, (1, 5, 10, 15, 19)),
    "1,000 of all ages, in seven groups": (1000, (0, 5, 10, 15, 25, 35, 45, 65)),
}


def trial(people: int, edges: np.ndarray, random: np.random.Generator) -> tuple[bool, bool]:
    force, ages = random.uniform(0.04, 0.3), random.uniform(edges[0], edges[-1], people)
    is_positive = random.exponential(1 / force, people) < ages
    table = {"age": [f"{low}-{high - 1}" for low, high in zip(edges, edges[1:], strict=False)]}
    table |= {"tested": np.histogram(ages, edges)[0], "positive": np.histogram(ages[is_positive], edges)[0]}
    immunity = read_evidence(ImmunityOptions(serology=pd.DataFrame(table))).for_region("")
    lower, upper = immunity.force_of_infection_interval
    return lower <= force <= upper, any(notice.key == "immunity.misfit" for notice in immunity.notices)


if __name__ == "__main__":
    count, random = int(sys.argv[1]) if sys.argv[1:] else 2000, np.random.default_rng(0)
    print("| Design | Surveys | Force covered | Wrongly warned of a misfit |")
    for design, (people, edges) in DESIGNS.items():
        covered, warned = np.mean([trial(people, np.array(edges), random) for _ in range(count)], axis=0)
        print(f"| {design} | {count} | {covered:.1%} | {warned:.1%} |", flush=True)
