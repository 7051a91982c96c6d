import codecs

import pytest

from drivers.files.text import decode_text, encoding_of

TEXT = "node: Küche\nrate: 24e9\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, end):
    assert decode_text(TEXT.replace("\n", end).encode(encoding)) == TEXT


def test_a_big_endian_mark():
    assert decode_text(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be")) == TEXT


def test_a_head_that_ends_within_a_character_is_still_utf_8():
    assert encoding_of("Kü".encode()[:-1]) == "utf-8"
