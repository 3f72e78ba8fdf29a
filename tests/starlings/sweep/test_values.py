import pytest
import tomli

from starlings.sweep.values import cell, literal, parse_variation


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,.5,-3", [1, 2.5, 0.5, -3]),
        ("none,shoot-off,true", ["none", "shoot-off", True]),
        ("[1,2,3],[[4],[5]]", [[1, 2, 3], [[4], [5]]]),
        (r'''"a,b",'c,]',"d\",e"''' + ",it's", ["a,b", "c,]", 'd",e', "it's"]),
        ("false,{radius = 5, centre = [0, 1]}", [False, {"radius": 5, "centre": [0, 1]}]),
    ],
)
def test_values_are_toml_and_only_outer_commas_part_them(text, values):
    assert parse_variation(f'a . "b.c"={text}') == (("a", "b.c"), values)


@pytest.mark.parametrize("value", [0.1 + 0.2, 1e300, -4, True, 'é"\n', [1, [2.5]], {"b c": {"a": "x"}}])
def test_a_value_is_written_as_toml_that_reads_back(value):
    assert tomli.loads(f"value = {literal(value)}")["value"] == value


def test_equal_values_have_one_spelling():
    assert cell({"b": [10.0], "a": 1}) == cell({"a": 1.0, "b": [10]})


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers():
    values = ["=1+1", " @a", "-b", "'=1+1", "\t=c", "plain", -1.5]
    assert [cell(value) for value in values] == ["'=1+1", "' @a", "'-b", "''=1+1", r'"\t=c"', "plain", "-1.5"]
