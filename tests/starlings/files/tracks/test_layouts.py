"""The layouts and the faults of real trackers' files."""

import numpy as np
import pytest

from starlings import StarlingsError
from starlings.analysis import measure
from starlings.files.tracks import read_tracks


def figures(tracks):
    """Speed, polarisation and nearest distance, over the frames that have both birds."""
    frames = [measure(frame["tracks"]) for frame in tracks.frames if len(frame["tracks"].ids) == 2]
    return pytest.approx(np.mean([[each[name] for name in NAMES] for each in frames], axis=0).tolist())


NAMES = "speed", "polarisation", "nearest_neighbour_distance"


def lines(header, row, count=6):
    return "\n".join([header, *map(row, range(count)), ""])


def pair(header="id,time,x,y", lost="", frames=6):
    """Two birds 3 m apart at 20 m/s. The first is written as `lost` in frame 2."""
    return lines(
        header,
        lambda n: f"a,{n / 10},{lost if lost and n == 2 else f'{50 + 2 * n},40'}\nb,{n / 10},{50 + 2 * n},43",
        frames,
    )


@pytest.mark.parametrize(
    "header",
    [
        "time,x1,y1,x2,y2",
        "time,X_Arena0_Ind0,Y_Arena0_Ind0,X_Arena0_Ind1,Y_Arena0_Ind1",
        "time,al_x,al_y,bo_x,bo_y",
    ],
)
def test_animals_may_be_columns(read, header):
    assert figures(read(lines(header, lambda n: f"{n / 10},{2 * n},0,{2 * n},3"))) == [20, 1, 3]


def test_animals_whose_columns_have_other_units_are_refused(refusal):
    assert "same units" in refusal(lines("time,x1 (cm),y1 (cm),x2,y2", lambda n: f"{n},{n},0,{n},3"))


def test_stacked_headers_give_one_body_part_for_each_animal(read, refusal):
    header = (
        f"scorer{',model' * 12}\nindividuals{',al' * 6}{',bo' * 6}\n"
        f"bodyparts{(',beak' * 3 + ',tail' * 3) * 2}\ncoords{',x,y,likelihood' * 4}"
    )
    text = lines(header, lambda n: f"{n},{2 * n},0,0.9,{2 * n - 1},0,0.9,{2 * n},3,0.9,{2 * n - 1},4,0.9")
    assert figures(beaks := read(text, frame_rate=10)) == [20, 1, 3]
    assert "--column x=tail" in beaks.notes[0]
    assert figures(read(text, frame_rate=10, columns={"x": "tail"})) == [20, 1, 4]
    assert "beak, tail" in refusal(text, frame_rate=10, columns={"x": "wing"})
    assert "csv:4: 'animal' has two columns" in refusal(text.replace("individuals", "who"), frame_rate=10)


def test_each_animal_may_have_a_file(tmp_path, command):
    paths = [tmp_path / "al.txt", tmp_path / "bo.txt"]
    for path, y in zip(paths, (0, 3), strict=True):
        path.write_text(lines("#t(centisec)\tX(m)\tY(m)\tZ(m)", lambda n, y=y: f"{10 * n}\t{2 * n}\t{y}\t9"))
    assert figures(read_tracks(paths)) == [20, 1, 3]
    assert command("measure", *paths)[0] == 0
    paths[1].write_text(paths[1].read_text().replace("\t4\t", "\tfour\t"))
    with pytest.raises(StarlingsError, match=r"bo\.txt:4: 'four'"):
        read_tracks(paths)


def test_a_track_is_preferred_to_an_id_that_only_counts_detections(read):
    text = lines("id,frame,x,y,track", lambda n: f"{n % 2},{n},{2 * n},0,7\n{1 - n % 2},{n},{2 * n},9,8")
    assert figures(tracks := read(text, frame_rate=1)) == [2, 1, 9]
    assert not any("jump" in note for note in tracks.notes)
    assert "only counts detections" in "".join(read(text, frame_rate=1, columns={"id": "id"}).notes)


@pytest.mark.parametrize("lost", ["0,0", "inf,inf", "-inf,inf", "-999,-999"])
def test_a_lost_bird_is_left_out_with_its_line(read, lost):
    assert figures(tracks := read(pair(lost=lost))) == [20, 1, 3]
    assert "on line 6" in tracks.notes[0]


def test_a_bird_may_fly_through_the_origin(read):
    tracks = read(lines("id,time (s),x,y", lambda n: f"a,{n},{n - 2},0\nb,{n},{n - 2},3"))
    assert (len(tracks.frames[2]["tracks"].ids), tracks.notes) == (2, [])


def test_any_other_jump_is_pointed_out_with_its_lines(read):
    (note,) = read(pair(lost="54,140", frames=40)).notes
    assert "jumps on 2 lines (6, 8)" in note


@pytest.mark.parametrize("rate", [1, 25, 30, 1000])
def test_a_bird_that_turns_back_has_no_heading_at_any_rate(read, rate):
    text = lines("id,frame,x,y", lambda n: f"a,{n + 6},{n},0\nb,{n + 6},{7 + n % 2},2", 3)
    assert not read(text, frame_rate=rate).frames[1]["tracks"].velocities[1].any()


def test_pixels_do_not_pass_as_metres(read):
    (note,) = read(lines("id,time (s),x,y", lambda n: f"a,{n},{140 * n},0")).notes
    assert "140 m/s" in note
    assert "pixels" in note


def test_a_long_file_reads_as_its_pieces_do_and_shows_progress(read, refusal):
    text, shares = pair(frames=9000), []
    quick, quoted = read(text, progress=shares.append), read(text.replace("a,", '"a",'))
    assert len(shares) > 3
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert np.array_equal(*([frame["tracks"].positions for frame in each.frames] for each in (quick, quoted)))
    assert "csv:9003:" in refusal(text.replace("b,450.0,9050,43", "b,450.0,9050"))
