import pytest

from drivers.base import DriverError
from drivers.links.gaps import Gaps


def test_a_gap_is_measured_from_when_the_backlog_was_taken():
    gaps = Gaps("the board", 80, "")
    assert gaps.lost_before(4, now_s=100) == 0
    assert gaps.lost_before(20, now_s=105) == 0
    gaps.fault("an overflow")
    assert gaps.lost_before(4, now_s=106) == 6 * 80 - 20 - 4
    assert gaps.lost_before(4, now_s=106.05) == 0


def test_only_faults_in_a_row_end_the_stream():
    gaps = Gaps("the board", 80, "the cure")
    for second in range(20):
        gaps.lost_before(80, second)
        gaps.fault("an overflow")
    for _ in range(3):
        gaps.fault("an overflow")
    with pytest.raises(DriverError, match=r"5 faults in a row.*an overflow: the cure"):
        gaps.fault("an overflow")
