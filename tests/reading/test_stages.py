"""Each stage of the reader on its own."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopl_search.files import text as text_files
from hopl_search.reading.cells import separator_of, split, without_comments
from hopl_search.reading.opening import Text, open_results
from hopl_search.reading.spellings import decimal_mark_of, number
from hopl_search.reading.tabulating import table_of


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_bytes_become_blocks_of_whole_lines(encoding, monkeypatch):
    monkeypatch.setattr(text_files, "_BLOCK_CHARACTERS", 7)
    text = "f(γ)\n" + "".join(f"{j / 7}\n" for j in range(30))
    Path("f").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    with open_results("f") as opened:
        blocks = [opened.head, *opened.rest]
    assert "".join(blocks) == text
    assert len(blocks) > 10
    assert all(block.endswith("\n") for block in blocks)


@pytest.mark.parametrize(
    ("text", "separator"),
    [
        ("1.5, 2.5\n", ","),
        ("1,5;2,5\n", ";"),
        ("1.5,2.5,a;b\n", ","),
        ("run 1\t2.5\n", "\t"),
        ("\t1.5 2.5;\n", " "),
        ('"1" 0,05\n"2" 0,25\n', " "),
    ],
)
def test_the_separator(text, separator):
    assert separator_of(text, "results") == separator


def test_cells_keep_their_lines_and_a_comment_is_no_blank():
    cells = split("f", without_comments('1,"a, #b"\n# c\n,\n2, #N/A # d\n'), 5, ",", "results")
    assert cells.in_rows(cells.texts) == [["1", "a, #b"], ["2", "#N/A"]]
    assert (cells.numbers.tolist(), cells.blanks) == ([5, 8], (7,))


def test_a_table_notes_its_titles_and_header():
    table = table_of("f", Text("Beam 2\n\n,lift\n0,1.5\n1,2.5\n"), "results")
    assert (table.titles, table.labels, table.has_row_names) == ([1, 3], ("", "lift"), True)
    assert table.cells.texts == ["0", "1.5", "1", "2.5"]


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'.", " ."]))
def test_grouped_digits_read_back(value, marks):
    text = f"{value:_.4f}".translate(str.maketrans("_.", marks))
    assert decimal_mark_of(["7", "1,234", text]) == marks[1]
    assert number(text, marks[1]) == float(f"{value:.4f}")


@pytest.mark.parametrize("text", ["1_2", "2026-01", "12-345", "1.2.3", "1,23,4", "1 2", "run 1"])
def test_names_are_no_numbers(text):
    assert number(text) is None
