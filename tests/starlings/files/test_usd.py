import numpy as np
import pytest
from pxr import Gf, Usd, UsdGeom, UsdValidation

from starlings.files.recording import Recording

SCENE = """
camera = { mode = "free", position = [60.0, 0.0, 50.0], azimuth = 180.0, elevation = 0.0 }
[flocks."2 starlings"]
count = 50
[flocks.Camera]
count = 0
[[timeline]]
at = 0.5
camera.position = [60.0, 5.0, 50.0]
flocks.falcon.model = "falcon"
"""


@pytest.fixture(params=["usdc", "usda"])
def exported(command, tmp_path, request, monkeypatch):
    monkeypatch.setattr("starlings.files.usd._BIRDS_IN_MEMORY", 120)
    (tmp_path / "shot.toml").write_text(SCENE)
    assert not command("run", "shot.toml", "--seconds", "1", "--record", "shot.arrows")[0]
    assert not command("export", "shot.arrows", "-o", f"shot.{request.param}")[0]
    return Usd.Stage.Open(str(tmp_path / f"shot.{request.param}")), list(Recording(tmp_path / "shot.arrows"))


def test_it_passes_every_validator_and_holds_each_frames_birds_and_camera(exported):
    stage, frames = exported
    context = UsdValidation.ValidationContext(UsdValidation.ValidationRegistry().GetOrLoadAllValidators())
    assert [error.GetMessage() for error in context.Validate(stage)] == []
    assert (stage.GetEndTimeCode(), stage.GetTimeCodesPerSecond(), UsdGeom.GetStageUpAxis(stage)) == (
        10,
        10,
        "Z",
    )
    flocks = {
        prim.GetDisplayName(): UsdGeom.PointInstancer(prim)
        for prim in stage.Traverse()
        if prim.IsA(UsdGeom.PointInstancer)
    }
    assert list(flocks) == list(frames[0])
    for number, frame in enumerate(frames):
        for name, birds in frame.items():
            instancer = flocks[name]
            assert list(instancer.GetIdsAttr().Get(number)) == list(birds.ids)
            assert np.array_equal(
                np.reshape(instancer.GetVelocitiesAttr().Get(number), (-1, 3)), birds.velocities
            )
            matrices = np.reshape(instancer.ComputeInstanceTransformsAtTime(number, number), (-1, 4, 4))
            assert matrices[:, 3, :3] == pytest.approx(birds.positions)
            ways = birds.velocities / np.linalg.norm(birds.velocities, axis=1, keepdims=True)
            assert matrices[:, 0, :3] == pytest.approx(ways * (1.1 if name == "falcon" else 0.4), abs=0.005)
        camera = UsdGeom.Camera(stage.GetPrimAtPath("/Scene/Camera")).GetCamera(number)
        assert camera.frustum.position == Gf.Vec3d(60, 5 * (number >= 5), 50)
        assert list(camera.frustum.ComputeViewDirection()) == pytest.approx([-1, 0, 0], abs=1e-6)
        assert camera.GetFieldOfView(Gf.Camera.FOVVertical) == pytest.approx(46)
    birds = flocks["2 starlings"]
    beats = np.array(UsdGeom.PrimvarsAPI(birds).GetPrimvar("wingbeat").Get(3))
    assert list(birds.GetProtoIndicesAttr().Get(3)) == list(np.rint(8 * beats) % 8)
    tips = [
        np.array(UsdGeom.Mesh.Get(stage, path).GetPointsAttr().Get())
        for path in birds.GetPrototypesRel().GetTargets()
    ]
    assert tips[2][:, 2].max() > 0.25 > -0.2 > tips[6][:, 2].min()
