"""From a file to a DataFrame and a picture. Needs the extras `pandas` and `plot`."""

from simulated import simulate

import vitald

path = simulate("visit")  # Or your own, as in vitald.analyze("night.csv", carrier_hz=24e9).
found = vitald.analyze(path)

table = found.to_pandas()
print(table.groupby("status")[["heart_rate", "respiration_rate"]].median())
found.plot("visit.png")
