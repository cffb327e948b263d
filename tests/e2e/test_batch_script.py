"""samples/batch.sh against the real daemon."""
import json
import os
import subprocess
import zipfile

import pytest
from api import DOME, dome
from conftest import PATIENCE, SAMPLES

pytestmark = pytest.mark.no_sanitizer


@pytest.fixture
def batch(start_daemon, tmp_path):
    (tmp_path / "tokens").write_text("open-sesame\n")
    settings = {"PATCHMILL_SERVER": start_daemon("--token-file", tmp_path / "tokens").url,
                "PATCHMILL_TOKEN": "open-sesame"}

    def run(models, **variables):
        for name, model in models.items():
            (tmp_path / name).write_bytes(model)
        return subprocess.run([SAMPLES / "batch.sh", "out.zip", *models], cwd=tmp_path, capture_output=True, text=True,
                              env=os.environ | settings | variables, timeout=PATIENCE)
    return run


def test_models_with_any_names_come_back_as_a_zip(batch, convert, tmp_path):
    done = batch({"a.bpt": DOME, "b, c;type=x.bpt": dome(2)}, OPTIONS="format=obj&compress=none")
    assert done.returncode == 0 and "2 of 2" in done.stderr, done.stderr
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.read("a.obj") == convert(DOME, "--format", "obj")
        assert archive.read("b, c;type=x.obj") == convert(dome(2), "--format", "obj")


def test_a_bad_model_shows_in_the_status_and_the_manifest(batch, tmp_path):
    done = batch({"a.bpt": DOME, "bad.bpt": b"oops"})
    assert done.returncode == 1 and "1 of 2" in done.stderr
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert [job["file"] for job in json.loads(archive.read("manifest.json"))["jobs"]] == ["a.stl.gz", None]


@pytest.mark.parametrize("variables, words", [({"PATCHMILL_TOKEN": ""}, "unauthorized"), ({"OPTIONS": "fromat=x"}, "format")])
def test_a_refusal_is_shown_and_leaves_no_file(batch, tmp_path, variables, words):
    done = batch({"a.bpt": DOME}, **variables)
    assert done.returncode == 1 and words in done.stderr and not list(tmp_path.glob("out.*"))
