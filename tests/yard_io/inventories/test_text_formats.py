import zipfile

import pytest

from yard_env import InputError, read
from yard_lab import solve

STACKS = ((4, 1, 5), (2,), (3, 6))


def written(tmp_path, text):
    path = tmp_path / "bay"
    path.write_text(text, newline="")
    return path


@pytest.mark.parametrize(
    ("text", "tiers"),
    [
        ("3 6\n3 4 1 5\n1 2\n2 3 6\n", 5),
        ("# from a generator\r\n 3  6\r\n\r\n 3\t4 1 5 # left\r\n 1  2\r\n 2  3  6", 5),
        ("3,6,,\n3,4,1,5\n1,2,,\n2,3,6,\n", 5),
        ("3 4 6\r3 4 1 5\r1 2\r2 3 6\r", 4),
        ("name 1 3 6 6 6\n1 1 3 9 4 9 1 9 5\n1 2 1 9 2\n1 3 2 9 3 9 6\n", 6),
        ("0 0 0\n5 0 0\n1 0 6\n4 2 3\n", 4),
        ("  5\n  1     6\n  4  2  3\n", 3),
        ("Bay seven\n5,,\n1,,6\n4,2,3\n", 3),
        ("5\t\t\n1\t\t6\n4\t2\t3\n", 3),
        ("T3;5;.;.\nT2;1;.;6\nT1;4;2;3\n;A;B;C\n", 3),
    ],
)
def test_each_format_gives_the_same_bay(tmp_path, text, tiers):
    [bay] = read(written(tmp_path, text))
    assert (bay.stacks, bay.tiers) == (STACKS, tiers)


def test_zhus_limit_comes_from_the_folder(tmp_path):
    (tmp_path / "4-3-6").mkdir()
    path = written(tmp_path / "4-3-6", "3 6\n3 4 1 5\n1 2\n2 3 6\n")
    [bay] = read(path)
    assert bay.tiers == 4 and "folder's name" in bay.notices[0]
    assert read(path, tiers=7)[0].tiers == 7


def test_a_blank_edge_of_a_grid_is_noticed_and_can_be_dropped(tmp_path):
    path = written(tmp_path, "5,,,\n1,,6,\n4,2,3,\n")
    assert "set stacks=" in read(path)[0].notices[0]
    assert read(path, stacks=3)[0].stacks == STACKS


def test_several_bays_in_a_file(tmp_path):
    block = read(written(tmp_path, "b 2 2 3 3 2\n1 1 2 1 1 2 2\n2 2 1 2 2\n"))
    assert [bay.stacks for bay in block] == [((1, 2), ()), ((), (2,))]
    grids = read(written(tmp_path, "2 0 0 0\n1 3 4 5\n\n0 0 0 1\n5 4 3 2\n"))
    assert [bay.containers for bay in grids] == [5, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("3 6\n3 4 1 5\n1 2\n", "promises 3 stacks, but 2 follow"),
        ("3 3 6\n2 1 2\n2 3 4\n", "promises 3 stacks, but 2 follow.*kind=grid"),
        ("2 6\n3 4 1 5\n1 2\n2 3 6\n", "line 4: .* more follow"),
        ("3 7\n3 4 1 5\n1 2\n2 3 6\n", "promises 7 containers, but 6 follow"),
        ("3 6\n3 4 1\n1 2\n2 3 6\n", "line 2: the stack's height is 3, but 2"),
        ("3 6\n3 4 x 5\n1 2\n2 3 6\n", "line 2: .*'x'"),
        ("2 3 5\n3 1 2 3\n2 4 5\n", "container 1 cannot be dug out within 3 tiers"),
        ("999999999 5\n1 1\n", "above the limit of 1,000"),
        ("5 20001\n1 1\n", "above the limit of 20,000"),
        ("5 0 7 0\n1 0 0 0\n4 2 3 6\n", "container 7 floats above a gap at stack 3, tier 2"),
        ("#DIV/0!,,\n1,,6\n4,2,3\n", "line 1"),
        ("5 0 0 0\n4 2 3 1\n1 2 3 4\n", "kind=grid"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, text))


def test_large_files_are_refused_unread(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(50_000_001)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(50_000_001))
    for name in ("big", "big.xlsx"):
        with pytest.raises(InputError, match="limit of 50 MB"):
            read(tmp_path / name)


@pytest.mark.parametrize(("folder", "count"), [("caserta", 840), ("zhu", 10), ("lee_lee", 90)])
def test_every_public_file_is_solved(data, folder, count):
    solutions = [solve(bay, width=1) for bay in read(data / folder)]
    assert len(solutions) == count
    assert all(len(s.moves) == s.bay.containers + s.relocations for s in solutions)
