"""The design study of Paul and others at their size, on two populations, with its time.

Run: python -m simulations.totals [REPLICATES]
"""

import sys
from functools import partial

import gwatlas
from engine.examples import HARVEST
from engine.synthetic import population
from simulations.common import load_points, machine, timed

SIZES = [80, 100, 120, 140, 160]

if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(machine())
    for varying in (True, False):
        study = partial(gwatlas.design_study, load_points(population(varying)), **HARVEST)
        study(sizes=[80], replicates=2)  # compile off the clock
        seconds, table = timed(partial(study, sizes=SIZES, replicates=replicates))
        print(f"Coefficients vary: {varying}. {seconds:.0f} s.")
        print(table.to_string(float_format="{:.3f}".format), flush=True)
