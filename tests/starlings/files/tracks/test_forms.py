"""One small table, saved in many ways, always gives the same birds."""

import re

import pytest
from numpy.testing import assert_allclose

HEADER = "id,time,x,y,z"
BODY = "1,0.0,1200.5,2.25,-3.5\n2,0.0,1203.5,2.75,3.5\n1,0.5,1201.5,2.5,-3.5\n2,0.5,1205.5,3.25,3.0\n"
PLAIN = f"{HEADER}\n{BODY}"
ROWS = PLAIN.splitlines()
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


def each_row(change):
    return "".join(change(row) + "\n" for row in ROWS)


def quoted(text, separator):
    return "\n".join(",".join(f'"{cell}"' for cell in row.split(separator)) for row in text.splitlines())


def assert_the_two_birds(tracks, length=1.0, time=1.0):
    first, second = (frame["tracks"] for frame in tracks.frames)
    assert_allclose([first.time, second.time], [0, 0.5 * time])
    assert first.ids.tolist() == second.ids.tolist() == [1, 2]
    assert_allclose(first.positions / length, [[1200.5, 2.25, -3.5], [1203.5, 2.75, 3.5]])
    assert_allclose(second.velocities * time / length, [[2, 0.5, 0], [4, 1, -1]])


FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "utf-16 big-endian": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "code page": ("Dohlen über Köln\n" + PLAIN).encode("cp1252"),
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "semicolons": PLAIN.replace(",", ";"),
    "bars": PLAIN.replace(",", "|"),
    "aligned with spaces": each_row(lambda row: "  " + row.replace(",", "   ") + " "),
    "spaces around commas": PLAIN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": quoted(EUROPEAN, ";"),
    "quoted": quoted(PLAIN, ","),
    "thousands commas": re.sub(r"1(20\d\.5)", r'"1,\1"', PLAIN),
    "thousands points": EUROPEAN.replace(";120", ";1.20"),
    "thousands spaces": EUROPEAN.replace(";120", ";1\u202f20"),
    "typographic minus": PLAIN.replace("-", "−"),
    "exponents": PLAIN.replace("1200.5", "1.2005E+03").replace("\n2,", "\n2.000000e+00,"),
    "ids with a point": PLAIN.replace("\n1,", "\n1.0,", 1),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": 'Jackdaws: "time, x, y and z of each bird\nExported,2024-01-31\n\n' + PLAIN,
    "padded title": "Jackdaws;;;;\n;;;;\n" + EUROPEAN,
    "group names": ",,Position,,\n" + PLAIN,
    "row of units": f"{HEADER}\n-,s,m,[m],(m)\n{BODY}",
    "header as a comment": "# " + PLAIN.replace(",", " "),
    "empty rows": "\n" + PLAIN.replace("\n", "\n\n  \n,,,,\n"),
    "comment": PLAIN + "# lost in cloud\n",
    "code fence": f"```csv\n{PLAIN}```\n",
    "two files joined": "\n".join([*ROWS[:3], "\ufeff" + HEADER, *ROWS[3:]]),
    "separator ends each row": each_row(lambda row: row + ","),
    "separator ends each row of data": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "unnamed index": f",{HEADER}\n" + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS[1:])),
    "remark of two lines": f"{HEADER},remark\n" + BODY.replace("\n", ',"low,\nthen ""high"""\n'),
    "columns reversed": each_row(lambda row: ",".join(row.split(",")[::-1])),
    "rows reversed": "\n".join([HEADER, *ROWS[:0:-1]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_is_saved(read, form):
    assert_the_two_birds(read(FORMS[form]))


def test_a_plain_file_needs_no_notes(read):
    assert read(PLAIN).notes == []


@pytest.mark.parametrize(
    ("header", "length", "time"),
    [
        ("ID,T,X,Y,Z", 1, 1),
        ("Bird ID,Timestamp,Easting,Northing,Altitude", 1, 1),
        ("TRACK_ID,POSITION_T,POSITION_X,POSITION_Y,POSITION_Z", 1, 1),
        ("individual,seconds,Position (x),Position (y),Position (z)", 1, 1),
        ("id,Time (s),X [m],Y [metres],height (m)", 1, 1),
        ("id,time [ms],x (mm),y (mm),z (mm)", 1e-3, 1e-3),
        ("id,t_min,pos_x_km,pos_y_km,pos_z_km", 1e3, 60),
        ("id,time_in_ms,x / cm,y in cm,z (in cm)", 1e-2, 1e-3),
        ("birdId,elapsedMs,Xft,Yft,Zft", 0.3048, 1e-3),
        ("id,time,x,y,z\n,h,cm,cm,cm", 1e-2, 3600),
    ],
)
def test_common_names_are_known_and_their_units_converted(read, header, length, time):
    assert_the_two_birds(read(f"{header}\n{BODY}"), length, time)


def test_columns_can_be_named_and_keep_their_units(read):
    columns = {"ID": "ring", "t": "Zeit", "x": "Ost (cm)", "y": "nord_cm_glatt", "z": "Höhe"}
    text = f"Flug 3\nRing,Zeit [ms],Ost (cm),nord_cm_glatt,Höhe [cm]\n{BODY}"
    assert_the_two_birds(read(text.encode("cp1252"), columns=columns), 1e-2, 1e-3)


def test_a_column_that_is_named_or_ignored_settles_a_doubt(read):
    text = f"{HEADER},t,altitude\n" + BODY.replace("\n", ",9,9\n")
    tracks = read(text, columns={"time": "time", "z": ""})
    flock = tracks.frames[1]["tracks"]
    assert (flock.time, flock.dimensions, flock.positions[:, 2].tolist()) == (0.5, 2, [0, 0])
    assert tracks.notes[0].startswith("Columns not used: 'z', 't', 'altitude'. There is no z")


def test_the_height_of_a_bounding_box_is_not_z(read):
    text = "id,time,x,y,height,width\n" + BODY.replace("\n", ",9\n")
    assert read(text).frames[0]["tracks"].dimensions == 2


def test_velocities_and_bank_are_converted(read):
    text = "id,t,x,y,vx (km/h),vy [cm s⁻¹],Bank (°),Is Leader\n1,0,0,0,36,50,-90,TRUE\n2,0,1,1,0,0,0,no"
    flock = read(text).frames[0]["tracks"]
    assert_allclose(flock.velocities[0], [10, 0.5, 0])
    assert_allclose(flock.bank, [-1.5707963, 0])
    assert flock.leading.tolist() == [True, False]


@pytest.mark.parametrize(("decimal", "x"), [(",", 1.234), (".", 1234), ("comma", 1.234)])
def test_the_decimal_mark_can_be_stated(read, decimal, x):
    tracks = read("id;t;x;y\n1;0;1,234;5\n1;1;1,234;6\n", decimal=decimal)
    assert tracks.frames[0]["tracks"].positions[0, 0] == x


def test_one_number_that_cannot_be_thousands_settles_the_decimal_mark(read):
    assert read("id;t;x;y\n1;0;1,234;5\n1;1;1,234;0,600\n").frames[0]["tracks"].positions[0, 0] == 1.234


def test_a_guessed_code_page_is_noted_and_another_can_be_stated(read):
    text = "flock,id,t,x,y,vx,vy\n{},1,0,0,0,1,1\n"
    guessed = read(text.format("Süd").encode("cp1252"))
    assert list(guessed.frames[0]) == ["Süd"]
    assert "--encoding" in guessed.notes[0]
    assert list(read(text.format("Стая").encode("cp1251"), encoding="cp1251").frames[0]) == ["Стая"]


@pytest.mark.parametrize(
    ("first", "second", "start"),
    [
        ("17:05:59.75", "17:06:00.25", 61559.75),
        ("05:59.75", "06:00.25", 359.75),
        ("2024-01-31 23:59:59.75", "2024-02-01T00:00:00.25", 1706745599.75),
        ("31.01.2024 23:59:59.75", "01.02.2024 00:00:00.25", 1706745599.75),
        ("2024-02-01T00:59:59.75+01:00", "2024-02-01T00:00:00.25Z", 1706745599.75),
    ],
)
def test_clock_times_and_dates_become_seconds(read, first, second, start):
    frames = read(f"id,time,x,y\n1,{first},0,0\n1,{second},5,0\n").frames
    assert [frame["tracks"].time for frame in frames] == [start, start + 0.5]


@pytest.mark.parametrize("name", ["Frame", "frame_no", "time (frames)", "t"])
def test_frame_numbers_become_seconds(read, name):
    text = f"id,{name},x,y,z\n" + BODY.replace(",0.0,", ",0,").replace(",0.5,", ",15,")
    assert_the_two_birds(read(text, frame_rate=30))


def test_time_is_preferred_to_frame_numbers_unless_a_rate_is_given(read):
    text = "id,frame,time,x,y\n1,0,0,0,0\n1,1,0.02,1,0\n"
    assert read(text).frames[1]["tracks"].time == 0.02
    assert read(text, frame_rate=60).frames[1]["tracks"].time == 1 / 60
