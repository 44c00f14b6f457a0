import codecs
import unicodedata
from pathlib import Path

import pytest

from app.cli.failure import Failure
from app.cli.listing import read_listing

PLAIN = 'path,name\nzoë/1.png,Zoë\nada/1.png,"Lovelace, Ada"\nbond/1.png,007\n'
TABS = "path\tname\r\nzoë/1.png\tZoë\r\nada/1.png\tLovelace, Ada\r\nbond/1.png\t007\r\n"
EXPECTED = [("zoë/1.png", "Zoë"), ("ada/1.png", "Lovelace, Ada"), ("bond/1.png", "007")]


def each_path(pattern):
    return "".join(f"{pattern.format(path.split('/')[0])};{name}\n" for path, name in EXPECTED)


SAVED = {
    "plain": PLAIN,
    "byte-order mark": codecs.BOM_UTF8 + PLAIN.encode(),
    "Excel's Unicode text": TABS.encode("utf-16"),
    "UTF-16, big end first": codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
    "UTF-16 without a mark": TABS.encode("utf-16-le"),
    "UTF-32": PLAIN.encode("utf-32"),
    "semicolons": TABS.replace("\t", ";"),
    "bars": TABS.replace("\t", " | "),
    "declared delimiter": "sep=^\r\n" + TABS.replace("\t", "^"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "title": "Staff, spring intake\n\n" + PLAIN,
    "padded title": "Staff photos;\n;\n" + TABS.replace("\t", ";"),
    "title without header": "Staff photos\n" + PLAIN.partition("\n")[2],
    "empty rows": PLAIN.replace("\n", "\n,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in PLAIN.splitlines()),
    "header twice": PLAIN.replace("bond/", "path,name\nbond/"),
    "totals and remarks": PLAIN + ",Total\n# checked, twice\nExported today\n",
    "no header": PLAIN.partition("\n")[2],
    "names first": 'Zoë,zoë/1.png\n"Lovelace, Ada",ada/1.png\n007,bond/1.png\n',
    "header in German": "Mitarbeiter;Datei\nZoë;zoë/1.png\nLovelace, Ada;ada/1.png\n007;bond/1.png",
    "more columns": "N;Name;Photo\n1;Zoë;zoë/1.png\n2;Lovelace, Ada;ada/1.png\n3;007;bond/1.png",
    "'name' is the file's": PLAIN.replace("path,name", "name,label"),
    "padding": PLAIN.replace("png,", "png , ").replace("Zoë", "Zoë\u00a0"),
    "no-break space": PLAIN.replace(" Ada", "\u00a0Ada"),
    "number kept as text": PLAIN.replace("007", '="007"'),
    "backslashes": each_path(".\\{}\\1.png"),
    "another case": each_path("{}/1.PNG"),
    "decomposed accents": PLAIN.replace("zoë", unicodedata.normalize("NFD", "zoë")),
    "Windows drive": each_path("C:\\Users\\Kim\\Photos\\{}\\1.png"),
    "network share": each_path("\\\\files\\staff\\{}\\1.png"),
    "copied as path": each_path('"""C:\\Photos\\{}\\1.png"""'),
}


@pytest.fixture
def read(tmp_path, write):
    write({f"lists/{path}": b"picture" for path, _ in EXPECTED})

    def read_content(content, encoding=None):
        write({"lists/a.csv": content if isinstance(content, bytes) else content.encode()})
        return read_listing(tmp_path / "lists/a.csv", encoding)

    return read_content


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_rows(read, tmp_path, form):
    assert read(SAVED[form]) == [(tmp_path / "lists" / path, name, None) for path, name in EXPECTED]


def test_a_code_page_is_named_and_not_guessed(read):
    with pytest.raises(Failure, match=r"line 2.*--encoding"):
        read(PLAIN.encode("cp1252"))
    assert read(PLAIN.encode("cp1252"), "cp1252") == read(PLAIN)
    assert read(PLAIN.encode("utf-8-sig"), "cp1252") == read(PLAIN)


def test_absolute_paths_and_file_urls(read, tmp_path):
    file = tmp_path / "lists/zoë/1.png"
    assert [row.path for row in read(f"{file},A\n{file.as_uri()},B\n")] == [file, file]


def test_the_working_folder_is_a_last_resort(read, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write({"ada/1.png": b"another", "only-here.png": b"picture"})
    assert read("only-here.png,A\n")[0].path == Path("only-here.png")
    near, missing = read("ada/1.png,A\nonly-here.png,B\n")
    assert near.path == tmp_path / "lists/ada/1.png"
    assert missing.problem


def test_a_windows_path_never_finds_another_subjects_file(read, write):
    write({"lists/1.png": b"someone"})
    found, missing = read("C:\\x\\ada\\1.png,Ada\nC:\\x\\gone\\1.png,Gone\n")
    assert (found.path.parent.name, found.problem) == ("ada", None)
    assert "does not exist" in missing.problem


def test_a_bad_row_is_reported_with_its_line(read):
    rows = read("gone.png,First\n\nada/1.png,Ada\nbond/1.png,\n,Nobody\n")
    assert [row.problem and row.problem[:6] for row in rows] == ["Line 1", None, "Line 4", "Line 5"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("path,name\n", "names no picture"),
        ("path,name\ngone.png,Ada\n", "such as 'gone.png'"),
        ("ada/1.png\nbond/1.png\n", "no names"),
        ("path,name,badge\nada/1.png,,17\n", "no names"),
        ("path,name\nbond/1.png,Bond\nada/1.png,Lovelace, Ada\n", "Line 3 .* more cells"),
        ("bond/1.png,Bond\nada/1.png,Lovelace, Ada\n", "2 columns beside"),
        ("path,first,last\nada/1.png,Ada,Lovelace\n", "Head the one"),
        ("path,name,subject\nada/1.png,Ada,Maths\n", "both headed"),
        ("name,front,side\nAda,ada/1.png,bond/1.png\n", "both name files"),
        ('path,name\nada/1.png,"Ada\nbond/1.png,Bond\n', "Line 2 .* quote"),
        ("path,name\nada/1.png,A\0da\n", "line 2 holds a NUL"),
        (b"\x1f\x8b\x08" + bytes(6) + bytes(range(1, 256)), "not a picture, a zip or a CSV"),
    ],
)
def test_a_list_in_doubt_is_refused_with_the_cause(read, content, message):
    with pytest.raises(Failure, match=message):
        read(content)
