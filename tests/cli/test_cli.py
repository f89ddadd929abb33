"""The commands' output, exit status and messages."""

import json
import os
import re
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import COMMAND, posix_only, published_counts, run_process

import ipcount
from ipcount.cli import values
from ipcount.modeling.files import shipped_models

M4 = published_counts("M4_values")


def test_count(cli):
    assert cli("count magic -n 4 -t 12")[:2] == (0, f"{M4[12]}\n")
    assert cli("count magic -n 4 -t 0..20").out == "".join(f"{t} {M4[t]}\n" for t in range(21))
    assert cli("count magic -n 4 -t 7 --positive").out == f"{M4[3]}\n"
    assert json.loads(cli("count magic -n 4 -t 5 --format json").out)["count"] == str(M4[5])
    assert re.fullmatch(r"engine: \w+\n", cli("count magic -n 4 -t 2").err)
    assert cli("count magic -n 4 -t 2 --quiet").err == ""


def test_what_a_model_prints_is_not_a_result(cli, model_file):
    model_file('print("building")\nmodel.include("magic", n=n)')
    assert cli("count mine.py -n 4 -t 2 --quiet") == (0, f"{M4[2]}\n", "building\n")


def test_counts_of_over_4300_digits(cli):
    assert cli("count semimagic -n 2 -t 10^5000").out == f"1{'0' * 4999}1\n"


def test_formula_json_has_the_fixed_keys(cli):
    data = json.loads(cli("formula magic -n 4 --format json").out)
    assert (data["format_version"], data["degree"], data["period"]) == (1, 7, 2)
    assert data["series"]["denominator"] == [[1, 4], [2, 4]]
    assert data["series"]["numerator"][:3] == ["1", "4", "18"]


def test_formula_text_merges_and_sums_up_constituents(cli):
    short = cli("formula magic -n 3").out
    assert "t = 0 mod 3: 2/9 t^2 + 2/3 t + 1\n  t = 1, 2 mod 3: 0\n" in short
    assert "1260 constituents" in cli("formula magic -n 5").out
    assert "t = 7 mod 1260: " in cli("formula magic -n 5 --residue 1267").out


def test_polytope(cli):
    data = json.loads(cli("polytope magic -n 4 --format json").out)
    assert (data["dimension"], data["vertex_count"], data["period_bound"]) == (7, 20, 2)
    assert data["denominators"] == {"1": 8, "2": 12}
    assert cli("polytope magic -n 2 --vertices").out.endswith("\n1/2 1/2 1/2 1/2\n")


def test_degree(cli, model_file):
    assert cli("degree hypercube -n 2..3 -d 2..3").out.count(" ok\n") == 4
    model_file('model.include("magic", n=n)', after="def degree(n):\n    return 7\n")
    result = cli("degree mine.py -n 4..5")
    assert (result.status, [line.split()[-1] for line in result.out.splitlines()[1:]]) == (
        1,
        ["ok", "DIFFERS"],
    )


def test_models(cli):
    assert [line.split()[0] for line in cli("models").out.splitlines()[1:]] == list(
        shipped_models()
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count magik -n 4 -t 1", "Did you mean magic?"),
        ("count nowhere/mine.py -t 1", "no file"),
        ("count . -t 1", "folder"),
        ("count magic -t 1", "needs the parameter n (-n)"),
        ("count magic -n 4", "needs a value of t"),
        ("count magic -n 4 -d 3 -t 1", "no parameter d"),
        ("count magic -n 0 -t 1", "at least 1"),
        ("count magic --set n=four -t 1", "must be an integer"),
        ("count magic -n 3 --set n=4 -t 1", "twice"),
        ("count magic -n x -t 1", "expected an integer"),
        ("count magic -n 4 -t -1", "negative"),
        ("count magic -n 4 -t 5..2", "empty"),
        ("count magic -n 4 -t 0..10^12", "at most"),
        ("count magic -n 4 -t 10^999999999", "digits"),
        ("count magic -n 4 -t 1 --jobs 0", "jobs"),
        ("count magic -n 4 -t 1 --max-memory lots", "such as 500M"),
        ("count magic -n 4 -t 1 --max-time 1h30", "such as 90s"),
        ("count magic -n 4 -t 1 --max-time 0", "such as 90s"),
        ("count magic -n 4 -t 1 --engine fourier", "not a table"),
        ("count traditional -n 3 --engine fourier", "all-different constraint (traditional.py, l"),
        ("count table --set rows=1,a --set columns=1", "integers"),
        ("count franklin -n 6 -t 0", "multiple of 4"),
        ("formula magic -n 3 -o nowhere/f.json", "no folder"),
        ("plot magic -n 3 -o picture.gif", ".png or .svg"),
    ],
)
def test_bad_arguments(cli, line, message):
    result = cli(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize(
    ("body", "command", "message"),
    [
        ("x = model.cells(n)\nmodel.add(x[9] == 1)", "count -t 1", "mine.py, line 6: IndexError"),
        ("x = (", "count -t 1", "mine.py, line 5: SyntaxError"),
        ("raise SystemExit(0)", "count -t 1", "mine.py, line 5"),
        ("model.include('mine')", "count -t 1", "RecursionError"),
        ("model.include('magik', n=3)", "count -t 1", "line 5: unknown model"),
        ("model.add(model.cells(2)[0] == model.t)", "count -t 1", "infinite"),
        ("model.add(model.cells(2)[0] == model.t)", "formula", "nothing bounds x[1]"),
        ("model.add(model.cells(2)[0] == model.t)", "degree", "unbounded"),
        ("model.minimize(model.include('magic', n=n)[0, 0])", "count -t 3", "objective"),
        (
            "model.add(model.include('magic', n=n)[0, 1] <= 2)",
            "polytope",
            "x[0,1] <= 2 (mine.py, line 5)",
        ),
        ("model.add(sum(model.cells(2)) == model.t + 1)", "polytope", "x[0] + x[1] == t + 1"),
        ("model.add_all_different(model.include('magic', n=n).flat)", "polytope", "all-different"),
        (
            "model.add_all_different(model.cells(2))\nmodel.add(model.t >= 0)",
            "formula",
            "unbounded",
        ),
    ],
)
def test_bad_model_files(cli, model_file, body, command, message):
    model_file(body)
    result = cli(f"{command} mine.py")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_a_hopeless_job_is_refused_with_its_evidence_and_the_nearest_that_works(cli):
    assert cli("formula magic -n 5").status == 0  # the kernels are then no part of an estimate
    result = cli("formula magic -n12 --max-time=2m --verbose")
    assert (result.status, result.out) == (2, "")
    assert re.search(
        r"^ipcount: `formula` of magic, n = 12: .*years.* limit is 2 min", result.err, re.M
    )
    assert "\n  ipcount approximate magic -n 12 -t 120\n" in result.err
    assert "\n  ipcount formula magic -n 12 --force\n" in result.err
    assert re.findall(r"nearest size .*\n.* -n (\d+)", result.err) in (["7"], [])
    assert "\n  cones " in result.err.partition("What each method did:")[2]


@pytest.mark.slow
def test_a_refusal_names_no_order_whose_planning_alone_is_quick(cli):
    (order,) = re.findall(r"size that works.*\n.* -n (\d+)", cli("count latin -n 12").err)
    assert int(order) <= 10


def test_the_commands_in_a_refusal_can_be_pasted(cli, model_file):
    model_file("x = model.cells(n if n < 6 else 10**6)\nmodel.add(sum(x) == model.t)", "a b.py")
    (line,) = re.findall(r"^  ipcount (.*)", cli("count 'a b.py' -n 8..9 -t 3").err, re.M)
    assert cli(line).out == "35\n"  # three things among five cells


def test_a_refused_sample_points_to_the_approximate_one(cli):
    refusal = cli("sample latin -n 14 --max-time 1").err
    assert "\n  ipcount sample latin -n 14 --approximate\n" in refusal


def test_max_time_stops_a_forced_job(cli):
    result = cli("count magic -n 5 -t 40 --engine cpsat --max-time 0.5s --force")
    assert (result.status, result.out, "time is up after 0.5 s" in result.err) == (2, "", True)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("90s", 90), ("10m", 600), ("10 min", 600), ("2H", 7200), ("1h30m", 5400)],
)
def test_times(text, seconds):
    assert values.seconds(text) == seconds


@posix_only
def test_an_interrupted_range_keeps_the_counts_that_were_known():
    line = ["count", "magic", "-n", "6", "-t", "0..30", "--engine", "transfer", "--force"]
    with subprocess.Popen([*COMMAND, *line], stdout=subprocess.PIPE, text=True) as process:
        first = [process.stdout.readline() for _ in range(3)]
        process.send_signal(signal.SIGINT)
    assert first == [f"{t} {published_counts('M6_values')[t]}\n" for t in range(3)]


def test_estimate_lists_the_engines_that_apply(cli):
    data = json.loads(cli("count semimagic -n 8 -t 20 --estimate --format json").out)
    # Whether a rival's planning ends in time depends on the machine, but it is listed either way.
    rivals = {rival["engine"]: rival["planned"] for rival in data["plan"]["rivals"]}
    assert set(rivals) - {"simplices", "lifting", "merging"} == {
        "cones",
        "cpsat",
        "search",
        "transfer",
    }
    planned = [engine for engine, done in rivals.items() if done]
    assert [estimate["engine"] for estimate in data["estimates"]] == ["fourier", *planned]


def test_new_then_check(cli):
    assert cli("new my-squares").out == "my-squares.py\n"
    assert cli("count my_squares -n 4 -t 3").out == f"{M4[3]}\n"
    report = cli("check my-squares.py -n 3..4")
    assert report.status == 0
    for finding in (
        "unless 3 divides t",
        "f(-4-t) = -f(t)",
        "cpsat, transfer, cones, simplices, lifting, search agree",
    ):
        assert finding in report.out
    Path("my-squares.py").write_text("mine")
    assert (cli("new my-squares").status, Path("my-squares.py").read_text()) == (2, "mine")


def findings(cli, line):
    result = cli(f"check {line} --format json")
    return result.status, {
        f["topic"]: f["text"] for f in json.loads(result.out)["checks"][0]["findings"]
    }


def test_check_finds_each_kind_of_mistake(cli, model_file):
    body = """
    x = model.include("semimagic", n=n)
    model.add(x[0, 0] + x[1, 1] <= 0)
    model.add(x[2, 2] <= 2 * model.t)
    """
    model_file(body, after="def degree(n):\n    return 4\n")
    status, found = findings(cli, "mine.py")
    assert (status, found["degree"]) == (1, "2, but the model claims 4")
    assert found["forced to 0"] == "x[0,0], x[1,1] by x[0,0] + x[1,1] <= 0 (mine.py, line 6)"
    assert re.findall(r"\((\w+\.py)", found["redundant"]) == ["semimagic.py", "mine.py"]
    model_file("model.add(model.cells(2)[0] == model.t)")
    status, found = findings(cli, "mine.py")
    assert (status, found["bounded"][:2]) == (1, "no")


def test_check_lists_the_empty_values(cli, model_file):
    model_file("x = model.cells(2)\nmodel.add(6 * x[0] + 10 * x[1] == model.t)")
    assert findings(cli, "mine.py")[1]["empty"] == "unless 2 divides t, and at t = 2, 4, 8, 14"


def test_check_notices_engines_that_disagree(cli, monkeypatch):
    monkeypatch.setattr(
        "ipcount.engines.fourier.count_tables", lambda tables, *_: [5] * len(tables)
    )
    assert findings(cli, "semimagic -n 3")[0] == 1


@pytest.mark.dependency
def test_plot(cli):
    assert cli("plot magic -n 4").out == "magic-4.png\n"
    assert Path("magic-4.png").read_bytes().startswith(b"\x89PNG")
    cli("plot symmetric -n 4 -t 0..30 -o s.svg")
    assert "t ≡ 3 mod 4" in Path("s.svg").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "command",
    [
        "formula -n 4",
        "formula -n 5",
        "count -t 0..50",
        f"count -n 4 -t {10**20}",
        "polytope --vertices",
        "degree",
        "period",
        "check",
        "sample -t 3",
    ],
)
def test_latex_compiles_alone_and_inside_a_paper(cli, model_file, command):
    name = "a_b#$%&{~}^é幻.py"
    model_file('model.include("magic", n=n)', name=name)
    Path("alone.tex").write_text(cli(f"{command} '{name}' --format latex").out)
    paper = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    paper += r"\input{alone} END\end{document}"
    Path("paper.tex").write_text(paper)
    for source in ("alone.tex", "paper.tex"):
        done = subprocess.run(["pdflatex", "-interaction=nonstopmode", source], capture_output=True)
        assert done.returncode == 0, done.stdout[-800:]
        overruns = re.findall(rb"Overfull .hbox .([0-9.]+)pt", done.stdout)
        assert all(float(points) < 1 for points in overruns)


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--help", "numpy flint ortools"),
        ("--version", "numpy flint ortools"),
        ("count magic -n 3 -t 3", "numba sympy pulp dask matplotlib sqlite3"),
        ("formula magic -n 4", "numba sympy dask matplotlib"),
    ],
)
def test_commands_import_only_what_they_use(line, unused, tmp_path):
    script = f"import sys, ipcount.cli; ipcount.cli.main({line.split()}); print(*sys.modules)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    loaded = done.stdout.splitlines()[-1].split()
    assert ("ipcount.cli" in loaded, set(loaded) & set(unused.split())) == (True, set())


@posix_only
@pytest.mark.parametrize(
    "line",
    [
        "formula magic -n 7",
        "count magic -n 4 -t 20 --engine cpsat",
        "count magic -n 7 -t 7 --engine transfer",
    ],
)
def test_a_terminal_shows_a_bar_and_ctrl_c_prints_no_answer(line):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*COMMAND, *line.split()], stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"so far" not in shown:
                assert select.select([screen], [], [], 60)[0], "no progress bar"
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stdout.read()) == (130, b"")
        finally:
            process.kill()
            os.close(screen)


@posix_only
def test_ctrl_c_in_python_stops_the_workers():
    import threading

    def workers():
        return [thread for thread in threading.enumerate() if thread.name == "ipcount-worker"]

    def interrupt():
        while not workers():
            time.sleep(0.05)
        signal.raise_signal(signal.SIGINT)

    problem = ipcount.load("magic", n=7)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for thread in workers():
        thread.join()
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        problem.formula()
    for thread in workers():
        thread.join(60)
    assert workers() == []


def test_version():
    assert run_process("--version").out == f"ipcount {ipcount.__version__}\n"


@pytest.mark.parametrize(
    ("line", "advice"),
    [("", "commands:"), ("formula magic 5", "given as -n 5"), ("compile --jobs 0", "between 1")],
)
def test_a_newcomers_slips_get_advice(cli, line, advice):
    result = cli(line)
    assert (result.status, result.out, advice in result.err) == (2, "", True)
