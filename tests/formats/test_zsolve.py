"""Projects of 4ti2."""

import gzip
import itertools
import operator
import random

import pytest

import ipcount

FIBRE = {"mat": "2 4\n1 1 1 1\n1 2 3 4\n", "rhs": "1 2\n6 14\n"}
RELATIONS = {"<": operator.le, ">": operator.ge, "=": operator.eq}


@pytest.fixture
def project(tmp_path):
    def write_and_load(**files):
        for kind, text in files.items():
            (tmp_path / f"p.{kind}").write_text(text)
        return ipcount.load(tmp_path / "p.mat")

    return write_and_load


def matrix(*rows):
    return "\n".join(" ".join(map(str, row)) for row in [[len(rows), len(rows[0])], *rows])


@pytest.mark.parametrize("seed", range(20))
def test_against_brute_force(project, seed):
    chance = random.Random(seed)
    rows = [[chance.randint(-2, 2) for _ in range(3)] for _ in range(2)]
    sides, relations = [chance.randint(-1, 3) for _ in rows], chance.choices("<>=", k=2)
    lows, highs = chance.choices([0, -1, -3], k=3), chance.choices([0, 2, 4], k=3)
    expected = sum(
        all(
            RELATIONS[relation](sum(map(operator.mul, row, point)), side)
            for row, relation, side in zip(rows, relations, sides, strict=True)
        )
        for point in itertools.product(*map(range, lows, (high + 1 for high in highs)))
    )
    files = {"rhs": sides, "rel": relations, "lb": lows, "ub": highs}
    assert (
        project(mat=matrix(*rows), **{k: matrix(v) for k, v in files.items()}).count() == expected
    )


def test_variables_are_free_where_that_is_bounded(project, caplog):
    assert project(mat="2 1\n1\n1", rel="1 2\n< >", rhs="1 2\n2 -3").count() == 6
    assert caplog.messages == []


def test_a_fibre(project, caplog):
    """It has a point for each partition of 8 into at most 6 parts of at most 3."""
    assert project(**FIBRE).count() == 8
    assert "taken as nonnegative" in caplog.text
    caplog.clear()
    assert project(sign="1 4\n1 1 1 1", ub="1 4\n* * * 0").count() == 3
    assert caplog.messages == []
    with pytest.raises(ipcount.InfiniteCountError):
        project(sign="1 4\n0 0 0 0").count()


def test_compressed(tmp_path):
    for kind, text in FIBRE.items():
        (tmp_path / f"p.{kind}.gz").write_bytes(gzip.compress(text.encode()))
    assert ipcount.load(tmp_path / "p.mat.gz").count() == 8


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"rhs": "1 3\n6 14 0"}, "p.rhs, line 1: expected the header `1 2`"),
        ({"rel": "1 2\n= p"}, "p.rel, line 2: expected one of"),
        ({"lb": "1 4\n0 0 0"}, "p.lb, line 2: the file ends"),
        ({"mat": "1 4\n1 1 1 1\n1 2 3 4"}, "p.mat, line 3: expected nothing after"),
    ],
)
def test_faults_are_placed(project, files, message):
    with pytest.raises(ipcount.InputError, match=message):
        project(**FIBRE | files)


def test_a_matrix_alone_is_read_as_lattes(project, caplog):
    assert project(mat="2 2\n0 1\n3 -1").count() == 4
    assert "not taken as 4ti2's" in caplog.text
