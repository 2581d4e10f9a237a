import errno
import io
import json
import os
import sys
import threading
import zipfile
from pathlib import Path

import client_model as model
import numpy as np
import pytest
from command_line import EXAMPLE, EXAMPLE_COST
from scipy.optimize import NonlinearConstraint

import algencan
from algencan import Result, Status

VERSION_1 = Path(__file__).with_name("version_1.npz")


def assert_identical(loaded, original):
    if isinstance(original, np.ndarray):
        assert (loaded.dtype, loaded.shape, loaded.tobytes()) == (original.dtype, original.shape, original.tobytes())
        assert loaded.flags.writeable
    elif isinstance(original, dict):
        assert list(loaded) == list(original)
        assert_identical(list(loaded.values()), list(original.values()))
    elif isinstance(original, list):
        for own, other in zip(loaded, original, strict=True):
            assert_identical(own, other)
    else:
        assert repr(loaded) == repr(original.item() if isinstance(original, np.generic) else original)


def test_every_field_comes_back_to_the_bit(tmp_path):
    rows = NonlinearConstraint(model.constraints, model.ROW_LOWER, model.ROW_UPPER)
    result = algencan.minimize(model.objective, model.X0, constraints=rows, options={"maxiter": 3})
    result.update(
        {"odd": [np.nan, -np.inf, None, np.int32(3), "é\ud800"], "../x": {"array": np.eye(2)}, "v_0": np.ones(1)}
    )
    result.save(tmp_path / "é a")
    loaded = Result.load(tmp_path / "é a")
    assert type(loaded) is Result and loaded.status is result.status and len(loaded.history) == 4
    assert_identical(loaded, result)
    assert os.listdir(tmp_path) == ["é a"]


def test_a_file_of_version_1_opens_for_ever():
    """Never write this file again: add another for a new version."""
    result = Result.load(VERSION_1)
    assert result.status is Status.SOLVED and result.success is True
    assert result.fun == pytest.approx(EXAMPLE_COST) and result.history["objective"][0] == 1687.5
    warm = algencan.solve(algencan.read_nl(EXAMPLE), start=result)
    assert warm.success and warm.inner_iterations <= 1
    assert result.explain() and "SOLVED" in repr(result)
    with np.load(VERSION_1) as archive:
        assert (archive["x"] == result.x).all()


def archive_with(path, fields, version=1, name="algencan-result", **members):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("result.json", json.dumps({"format": name, "version": version, "fields": fields}))
        for member, data in members.items():
            archive.writestr(member, data)
    return path


def test_pickles_are_neither_written_nor_read(tmp_path):
    with pytest.raises(TypeError, match="field x"):
        Result(x=np.array([print])).save(tmp_path / "a")
    np.save(pickled := io.BytesIO(), np.array([print]), allow_pickle=True)
    with pytest.raises(ValueError, match="not a saved result"):
        Result.load(archive_with(tmp_path / "a", {"x": {"array": "x"}}, x=pickled.getvalue()))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (({}, 2), "newer algencan"),
        (({}, 1, "other"), "'other'"),
        (({"x": {"set": 1}},), "unknown kind"),
        (({"x": {"status": 99}},), "99"),
        ((3,), "damaged"),
    ],
)
def test_foreign_archives_are_refused_by_name(arguments, cause, tmp_path):
    with pytest.raises(ValueError, match=f"a.npz: .*{cause}"):
        Result.load(archive_with(tmp_path / "a.npz", *arguments))


def test_damage_is_refused_or_harmless(tmp_path):
    original, path = Result(x=np.arange(3.0), status=Status.SOLVED), tmp_path / "a.npz"
    original.save(path)
    data, refused = path.read_bytes(), 0
    for place in range(len(data)):
        for damaged in data[:place], data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :]:
            path.write_bytes(damaged)
            try:
                assert_identical(Result.load(path), original)
            except ValueError as error:
                refused += "a.npz" in str(error)
    assert refused > 1.5 * len(data)


def test_a_failed_write_leaves_the_old_file_and_names_it(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Result(fun=1.0).save(tmp_path / "a.npz")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*a\.npz"):
        Result(fun=2.0).save(tmp_path / "a.npz")
    assert os.listdir(tmp_path) == ["a.npz"] and Result.load(tmp_path / "a.npz").fun == 1.0


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and pipes")
def test_links_permissions_and_pipes_stay_what_they_are(tmp_path):
    target, link, pipe = (tmp_path / name for name in ("target", "link", "pipe"))
    target.touch(0o600)
    link.symlink_to(target)
    Result(fun=1.0).save(link)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o600 and Result.load(target).fun == 1.0
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: target.write_bytes(pipe.read_bytes()), daemon=True)
    reader.start()
    Result(x=np.ones(2)).save(pipe)
    reader.join(60)
    assert pipe.is_fifo() and Result.load(target).x.tolist() == [1, 1]
