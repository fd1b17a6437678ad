"""Programs and files that lie outside a run's folder, and processes that leave its group."""

import math
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import varimech as vm

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solvers are POSIX shell scripts")


def command(tmp_path, *run, **keys):
    (tmp_path / "study").mkdir(exist_ok=True)
    return vm.Command([*map(str, run), "{{x}}"], outputs={"y": {}}, folder=tmp_path / "study", **keys)


def script(path, text):
    path.write_text(f'#!/bin/sh\necho run >> "{path}.runs"\n{text}\n')
    path.chmod(0o755)
    return path


def runs(path):
    return len(path.with_name(path.name + ".runs").read_text().split())


def escaping(tmp_path, wrapper, then="wait"):
    if not shutil.which(wrapper.split()[0]):
        pytest.skip(f"{wrapper} is not installed")
    pid = tmp_path / "pid"
    text = f"{wrapper} sh -c 'echo $$ > {pid}.new; mv {pid}.new {pid}; exec sleep 60' &\n"
    return script(tmp_path / "solve", f"{text}until [ -f {pid} ]; do sleep 0.01; done\n{then}"), pid


@pytest.mark.parametrize("wrapper", ["timeout 60", "setsid 2>/dev/null", "env -i timeout 60"])
def test_a_process_that_left_the_group_ends_with_the_run(tmp_path, wrapper, until, gone):
    solver, pid = escaping(tmp_path, wrapper, then="echo 1")
    assert command(tmp_path, solver)(x=1) == {"y": 1}
    until(lambda: gone(pid.read_text()))


def test_it_ends_at_the_time_limit(tmp_path, until, gone):
    solver, pid = escaping(tmp_path, "timeout 60")
    assert math.isnan(command(tmp_path, solver, timeout=1)(x=1)["y"])
    until(lambda: gone(pid.read_text()))


def test_it_ends_when_varimech_is_killed(tmp_path, until, gone):
    solver, pid = escaping(tmp_path, "timeout 60")
    code = f"import varimech as vm; vm.Command([{str(solver)!r}, '{{{{x}}}}'], outputs={{'y': {{}}}})(x=1)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as host:
        until(pid.exists)
        host.kill()
    until(lambda: gone(pid.read_text()))


@pytest.mark.parametrize(
    "run",
    [["{}"], ["sh", "{}"], ["env", "A=1", "{}"], ["sh", "../solve"], ["sh", "-e", "../solve"], ["env", "../solve"]],
)
def test_a_program_outside_is_found_and_run_again_once_edited(tmp_path, run):
    solver = script(tmp_path / "solve", "echo 1")
    run = [each.format(solver) for each in run]
    assert [command(tmp_path, *run)(x=1)["y"] for _ in range(2)] == [1, 1]
    script(solver, "echo 2")
    assert [command(tmp_path, *run)(x=1)["y"] for _ in range(2)] == [2, 2]
    assert runs(solver) == 2


def test_a_script_above_the_study_is_found_from_it(tmp_path):
    (tmp_path / "solve.sh").write_text("echo $1")
    assert command(tmp_path, "sh", "../solve.sh")(x=4) == {"y": 4}


def test_runs_recorded_without_digests_answer_until_the_program_changes(tmp_path):
    solver = script(tmp_path / "solve", "echo 1")
    command(tmp_path, solver)(x=1)
    with closing(sqlite3.connect(tmp_path / "study/varimech-runs/cache.sqlite", isolation_level=None)) as database:
        database.execute("""UPDATE runs SET outputs = json_remove(outputs, '$."files in place"')""")
    assert (command(tmp_path, solver)(x=1), runs(solver)) == ({"y": 1}, 1)
    script(solver, "echo 2")
    assert command(tmp_path, solver)(x=1) == {"y": 2}
    solver.unlink()  # As on a machine that has the cache but not the solver.
    assert command(tmp_path, solver)(x=1) == {"y": 2}


def test_a_log_among_the_arguments_does_not_undo_the_cache(tmp_path):
    solver = script(tmp_path / "solve", "echo 1")
    for x in (1, 2, 3, 1, 2, 3):
        command(tmp_path, solver, f"{solver}.runs")(x=x)
    assert runs(solver) == 3


def test_linked_folders_are_copied_and_bad_links_are_named(tmp_path):
    (tmp_path / "library").mkdir()
    (tmp_path / "library/steel").write_text("210")
    mesh = tmp_path / "study/mesh"
    mesh.mkdir(parents=True)
    for name, target in {"materials": tmp_path / "library", "again": mesh, "lost": tmp_path / "nowhere"}.items():
        (mesh / name).symlink_to(target)
    model = command(tmp_path, "sh", "-c", "cat mesh/materials/steel", files="mesh")
    assert model(x=1) == {"y": 210}
    assert [each.message.split()[0] for each in model.warnings] == [str(mesh / "again"), str(mesh / "lost")]


@pytest.mark.parametrize("run", [["sh", "-c", "'{}' 2>/dev/null"], ["sh", "-c", "S={};$S"], ["solve"]])
def test_a_script_in_a_shell_line_or_on_the_path_is_run_again_once_edited(tmp_path, run, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    solver = script(tmp_path / "solve", "echo 1")
    run = [each.format(solver) for each in run]
    assert [command(tmp_path, *run)(x=1)["y"] for _ in range(2)] == [1, 1]
    script(solver, "echo 2")
    assert (command(tmp_path, *run)(x=1)["y"], runs(solver)) == (2, 2)
