import pytest

from vitald.weights import load_weights, save_weights


def test_weights_come_back_as_they_were_saved(tmp_path):
    save_weights(tmp_path / "w", ["pulse", "breath"], {"layer": [[0.5, -2]]})
    loaded = load_weights(tmp_path / "w", ["pulse", "breath"])
    assert {name: layer.tolist() for name, layer in loaded.items()} == {"layer": [[0.5, -2]]}


@pytest.mark.parametrize("now", [["breath", "pulse"], ["pulse"], ["pulse", "breath", "depth"]])
def test_weights_for_other_features_are_refused(tmp_path, now):
    save_weights(tmp_path / "w", ["pulse", "breath"], {"layer": [1]})
    with pytest.raises(ValueError, match="train it again"):
        load_weights(tmp_path / "w", now)
