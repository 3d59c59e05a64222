import pytest

from kinetree.sim import SCENES


@pytest.mark.long
@pytest.mark.parametrize("words", [*SCENES, "box-lock --arm fr3"])
def test_every_scenes_demo_ends_well(kinetree, tmp_path, words):
    status, out, _ = kinetree("demo", *words.split())
    assert status == 0 and len(out.splitlines()) < 70, out
    assert (tmp_path / "kinetree-demo" / "report.html").exists()
