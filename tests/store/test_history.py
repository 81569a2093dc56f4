"""The record of runs on S3, where a lease tells a living run from a killed one."""

import pytest

import orbitlake
from orbitlake.errors import SourceError
from orbitlake.store.commit import writing
from orbitlake.store.location import disk_at
from orbitlake.store.s3 import bucket


@pytest.mark.usefixtures("no_catalog")
def test_a_run_on_s3_is_running_while_its_lease_lasts_and_a_note_is_taken_in(s3, tmp_path, monkeypatch):
    def states():
        return [run.state for run in orbitlake.status(s3.store).runs]

    with writing(disk_at(s3.store), "compact", None), monkeypatch.context() as patch:
        assert states() == ["running"]
        patch.setattr(bucket, "LEASE", -1)
        assert states() == ["killed"]
    with pytest.raises(SourceError):
        orbitlake.ingest(tmp_path / "absent", s3.store)
    assert states() == ["failed", "completed"]
    orbitlake.compact(s3.store)
    assert (states(), s3.keys("lake/_runs")) == (["completed", "failed", "completed"], [])
