"""DIMACS CNF with XOR lines, projections and multipliers."""

import itertools
import random

import pytest

import ipcount


@pytest.mark.parametrize("seed", range(60))
def test_against_brute_force(load, seed):
    chance, size = random.Random(seed), 7

    def literals(most):
        length = chance.randint(1, most)
        return [chance.choice([1, -1]) * chance.randint(1, size) for _ in range(length)]

    def line(start, numbers):
        return start + " ".join(map(str, [*numbers, 0]))

    clauses = [literals(4) for _ in range(chance.randint(0, 8))]
    xors = [literals(12) for _ in range(chance.choice([0, 0, 1, 2]))]
    shown = chance.sample(range(1, size + 1), chance.randint(0, size)) if seed % 2 else None
    lines = [line("", c) for c in clauses] + [line(chance.choice(["x", "x "]), c) for c in xors]
    lines = [f"p cnf {size} {len(lines)}", *lines, *chance.choice([[], ["%", "0"], ["% the end"]])]
    factor, spelt = chance.choice([(1, ""), (16, "16 0"), (8, "2**3"), (0, "0")])
    directives = [f"c MUST MULTIPLY BY {spelt}"] if spelt else []
    if shown is not None:
        keyword = chance.choice(["c p show ", "c ind ", "vp "])
        directives += [line(keyword, shown[:2]), line(keyword, shown[2:]), "c p optshow 1 2 0"]
    for directive in directives:
        lines.insert(chance.randint(0, len(lines)), directive)
    models = {
        point if shown is None else tuple(point[j - 1] for j in shown)
        for point in itertools.product([False, True], repeat=size)
        if all(any(point[abs(j) - 1] == (j > 0) for j in clause) for clause in clauses)
        if all(sum(point[abs(j) - 1] == (j > 0) for j in xor) % 2 for xor in xors)
    }
    problem = load("a.cnf", "\n".join(lines))
    assert problem.count() == factor * len(models)
    assert len(list(problem.solutions())) == len(models)


def test_unused_variables_do_not_count_against_the_limit(load):
    text = "p cnf 30000 2\n1 -2 0\n2 30000 0\n"
    assert load("a.cnf", text).count() == 4 * 2**29997
    assert load("a.cnf", f"{text}c p show 1 2 3 4 0").count() == 3 * 4
    for ask in ("solutions", "sample", "polytope"):
        with pytest.raises(ipcount.RefusedError, match="only its plain count"):
            getattr(load("a.cnf", text), ask)()


def test_a_multiplier_is_for_the_plain_count(load, caplog):
    problem = load("a.cnf", "p cnf 2 1\n1 2 0\nc MUST MULTIPLY BY 16")
    with pytest.raises(ipcount.InputError, match="leaves --over no meaning"):
        problem.count(over="x1")
    problem.export("lp")
    assert "multiplies its count by 16" in caplog.text


def test_ordinary_comments_get_no_warning(load, caplog):
    comments = ["c 1 Root", "c var_3 0", "c p is a prime", "c t", "c ind is next", "c red 1 2 0"]
    assert load("a.cnf", "\n".join([*comments, "c t mc", "p cnf 2 1", "1 2 0"])).count() == 3
    assert caplog.messages == []
