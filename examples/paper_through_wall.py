"""Li, Jin, Dai and Song (2021): three people behind brick, by a MIMO array and VMD."""

from simulated import simulate

import vitald

last = vitald.analyze(simulate("through_wall", 45), method="vmd").readings[-1]
for subject in last.subjects:
    print(f"{subject.position_m} m: {subject.respiration_rate} breaths, {subject.heart_rate} beats")
