import csv
import io
import json

import pytest

from app.cli import output

FORMULAS = [
    "=1+1",
    "+1",
    "-1+A1",
    "@SUM(A1)",
    "  =1",
    "\t=1",
    "\r=1",
    "＝1",
    "a;=1",
    'a;"=1',
    "a\n=1",
]
ACTIVE = "\x1b[2J\x1b]0;title\x07\x9b31m\u202e\r\n"


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", FORMULAS)
def test_no_spreadsheet_sees_a_formula(capsys, name, delimiter):
    output.write_csv(["file", "name"], [{"file": name, "name": name}])
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out), delimiter=delimiter))
    assert len(rows) == 2
    assert not [cell for cell in rows[1] if cell.lstrip().startswith(tuple("=+-@＝"))]


def test_ordinary_cells_are_left_alone(capsys):
    row = {"name": 'Anne-Marie "Mo", 山田 👩\u200d🔧', "x": -5, "ccr": 0.123456, "none": None}
    output.write_csv(list(row), [row])
    (read,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert read == {"name": row["name"], "x": "-5", "ccr": "0.123456", "none": ""}


def test_names_reach_no_output_as_escapes_and_json_keeps_them(run, empty):
    empty.create_subject(name := f"={ACTIVE}é", metadata={"note": ACTIVE})
    where = "-g", empty.name
    results = [
        run("subjects", "list", *where),
        run("subjects", "show", name, *where),
        run("subjects", "list", "--csv", *where),
        run("subjects", "delete", name, *where, code=2),
        run("subjects", "show", f"{name}?", *where, code=1),
        run("subjects", "list", "--json", *where),
    ]
    for result in results:
        assert "é" in result.output
        assert not set(result.output) & set("\x1b\x07\x9b\u202e\r")
    assert json.loads(results[-1].stdout)[0]["name"] == name


def test_columns_line_up_beside_wide_characters(capsys):
    output.write_table(
        ["name", "faces"], [{"name": "山田太郎", "faces": 1}, {"name": "Al", "faces": 2}]
    )
    assert capsys.readouterr().out == "NAME      FACES\n山田太郎  1\nAl        2\n"
