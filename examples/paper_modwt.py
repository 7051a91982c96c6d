"""Pramanik and Islam (2024): one heart by MODWT on a single channel, and then two hearts.

At 24 GHz the breath's harmonics can outweigh the pulse, and the paper's method then follows them.
"""

from simulated import simulate

import vitald

scores = {}
for carrier_ghz in (5.8, 24):
    path = simulate("single_channel", 90, "--carrier", carrier_ghz * 1e9)
    for method in ("modwt", "auto"):
        scores[f"{method} at {carrier_ghz} GHz"] = vitald.evaluate(path, method=method)
scores["two hearts"] = vitald.evaluate(simulate("two_hearts", 90), people=2)

figures = {name: score.figures()["heart"] for name, score in scores.items()}
for name, heart in figures.items():
    print(f"{name}: coverage {heart['coverage']:.0%}, MAE {heart['mae']} beats a minute")
