import pytest

from kinetree.sim import SCENES


@pytest.mark.long
@pytest.mark.parametrize("scene", SCENES)
def test_every_scenes_demo_ends_well(kinetree, tmp_path, scene):
    status, out, _ = kinetree("demo", scene)
    assert status == 0, out
    assert (tmp_path / "kinetree-demo" / "report.html").exists()
