"""Pramanik and Islam (2024): one heart by MODWT on a single channel, and then two hearts."""

from simulated import simulate

import vitald

figures = {
    "one": vitald.evaluate(simulate("single_channel", 90), method="modwt").figures()["heart"],
    "two": vitald.evaluate(simulate("two_hearts", 90), people=2).figures()["heart"],
}
for people, heart in figures.items():
    print(f"{people}: coverage {heart['coverage']:.0%}, MAE {heart['mae']} beats a minute")
