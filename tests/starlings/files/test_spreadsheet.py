import pytest

from starlings.files.spreadsheet import as_text
from starlings.files.tracks import read_tracks


@pytest.mark.parametrize("name", ["=1+1", "'@a", "''-b", "'plain", "plain"])
def test_a_guarded_name_is_read_back_as_it_was(tmp_path, name):
    (tmp_path / "a.csv").write_text(f"flock,id,time,x,y,vx,vy\n{as_text(name)},1,0.5,0,0,1,0\n")
    assert list(read_tracks(tmp_path / "a.csv").frames[0]) == [name]
