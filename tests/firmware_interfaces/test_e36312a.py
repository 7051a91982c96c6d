import re

import pytest

from firmware_interfaces import e36312a


def test_known_replies():
    assert e36312a.parse_number("+2.50000000E+00") == 2.5
    assert e36312a.parse_error('+0,"No error"') is None
    assert e36312a.parse_error('-222,"Data out of range"') == "error -222, 'Data out of range'"
    assert e36312a.parse_model("Keysight Technologies,E36312A,MY5,1.0.4-1.0.0-1.04") == "E36312A"


@pytest.mark.parametrize(
    ("reply", "independent"),
    [("NONE", True), ('"CH1, CH3"', True), ("CH1,CH2", False), ("ALL", False), ("", False)],
)
def test_an_output_is_independent_only_if_the_reply_says_so(reply, independent):
    pattern = e36312a.coupling_queries(2)["OUTP:COUP:CHAN?"]
    assert bool(re.fullmatch(pattern, reply)) == independent


@pytest.mark.parametrize("parse", [e36312a.parse_number, e36312a.parse_error, e36312a.parse_model])
@pytest.mark.parametrize("reply", ["", "nan", "HTTP/1.1 400 Bad Request", "1,2"])
def test_other_replies_are_refused(parse, reply):
    with pytest.raises(ValueError, match=r"expected .* found"):
        parse(reply)
