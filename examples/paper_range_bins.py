"""Shin et al.: rules that choose an FMCW radar's range bin, beside vitald's own combination."""

from simulated import simulate

import vitald

path = simulate("fmcw", 60)
figures = {
    rule: vitald.evaluate(path, bin_selection=rule).figures()["heart"]
    for rule in ("ppd", "pearson", "combined")
}
for rule, heart in figures.items():
    print(f"{rule}: coverage {heart['coverage']:.0%}, MAE {heart['mae']} beats a minute")
