"""A task from a plugin gets all that the built-in ones have. The task is the one that the manual prints."""

import csv
import dataclasses
import io
import re
import types
from collections import Counter
from pathlib import Path

import pytest

import varimech as vm
import varimech.testing
from varimech import catalog

ROOT = Path(__file__).parents[2]


@dataclasses.dataclass
class Count(vm.Answer):
    word: str
    count: int

    def to_rows(self):
        return [{"word": self.word, "count": self.count}]

    def describe(self, study):
        return vm.Description(task="count", verdict=f"{self.word} is there.", parts=[vm.Table(["n"], [[self.count]])])


class CountTask(vm.Task):
    """Count a word, in 100 % of a file."""

    name, aliases, reads, samples = "count", ("tally",), "TEXT", (__file__,)
    flags = {"word": vm.Flag("what to count"), "twice_over": vm.Flag("count double", bool)}  # noqa: RUF012

    def perform(self, path, word="the", twice_over=False):
        return Count(word, path.read_text(encoding="utf-8").count(word) * (1 + twice_over))


@pytest.fixture
def registry(monkeypatch):
    page = (ROOT / "docs/how-to/writing-a-task.md").read_text("utf-8")
    code = re.search(r'title="headroom.py"\n(.*?)```', page, re.S)[1]
    assert len(code.splitlines()) < 60
    plugin = types.ModuleType("headroom")
    exec(code, vars(plugin))
    known = vm.Registry().discover().register(plugin).add("task", "count", CountTask)
    monkeypatch.setattr(catalog, "_installed", lambda: known)
    return known


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        '[inputs]\nx = "0 ± 3"\n[formulas]\ny = "x"\n[require]\ny = { max = 2, reliability = 0.9 }\n'
        '[strategy]\nname = "taylor"\n[headroom]\nmost = 4\n',
        encoding="utf-8",
    )
    return path


def test_it_is_listed(registry, cli):
    assert "See how the failures grow" in cli("--help").out
    assert "100 % of a file" in cli("--help").out
    assert "--most" in cli("headroom", "--help").out
    assert "headroom" in cli("list").out
    tasks = {each["name"]: each["plugin"] for each in cli("list", "--json").json["tasks"]}
    assert tasks["headroom"] == "headroom"
    assert {"compare", "life", "allocate", "size", "sweep"} <= set(tasks)


def test_it_has_its_table_its_flag_and_every_form(registry, cli, study, tmp_path):
    assert cli("headroom", study, "--json").json["fails"][-1] == pytest.approx(0.3085375)  # Φ(−2/4)
    assert cli("headroom", study, "--json", "--most", 2).json["fails"][-1] == pytest.approx(0.1586553)
    assert cli("headroom", study, "--json", "--set", "headroom.most=3").json["factors"] == [1, 2, 3]
    assert [row["factor"] for row in csv.DictReader(io.StringIO(cli("headroom", study, "--csv").out))][1] == "2.5"
    shown = cli("headroom", study, "--report", tmp_path / "page.html", "--check")
    assert shown.status == 3
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for form in (shown.out, page):
        assert "With 4 times the scatter, 31 % fail." in form
        assert "0.308538" in form
    assert "Failures against scatter" in page
    assert "varimech headroom study.toml" in page


def test_its_table_is_refused_without_it(cli, study):
    assert "headroom" in cli("run", study).err


def test_a_task_may_read_a_file_and_its_text_stays_text(registry, cli, tmp_path):
    (tmp_path / "a.txt").write_text("<b> <b>")
    found = cli("tally", tmp_path / "a.txt", "--word", "<b>", "--twice-over", "--json", "--report", tmp_path / "a.html")
    assert found.json == {"format": 1, "word": "<b>", "count": 4, "warnings": []}
    for form in ((tmp_path / "a.html").read_text(encoding="utf-8"), Count("<b>", 2)._repr_html_()):
        assert "&lt;b&gt; is there." in form


def test_a_notebook_draws_the_description():
    sizing = vm.size(vm.load_study("step_bearing.size"), strategy="taylor", verify=False)
    assert sizing.describe(None).verdict[0] in sizing._repr_html_()
    assert "<svg" in sizing._repr_html_()


@pytest.mark.parametrize("name", ["headroom", "count", "compare", "allocate", "size"])
def test_tasks_conform(registry, name):
    assert {each.status for each in varimech.testing.check(name).outcomes} == {"passed"}


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"name": "other"}, "declared"),
        ({"flags": {"colour": vm.Flag("no keyword of perform")}}, "declared"),
        ({"perform": lambda self, path, **flags: {"count": 1}}, "serialises"),
        ({"perform": lambda self, path, **flags: Count("a", [1])}, "serialises"),
    ],
)
def test_the_kit_finds_a_broken_task(change, check):
    known = vm.Registry().add("task", "count", type("Broken", (CountTask,), {"__doc__": "Broken.", **change}))
    assert check in [each.check for each in varimech.testing.check("count", registry=known).failures]


@pytest.mark.parametrize("name", ["broken", "fit"])
def test_a_broken_task_leaves_the_others_working(registry, cli, name):
    registry.add("task", name, 3 if name == "broken" else CountTask)
    found = cli("sweep", "step_bearing.chart", "--csv")
    assert found.status == 0
    assert f"the task {name!r} cannot be a command" in found.err


def test_no_folder_is_crowded():
    modules = [path for root in ("framework", "plugins") for path in (ROOT / root).rglob("*.py")]
    assert [folder for folder, count in Counter(path.parent for path in modules).items() if count > 16] == []


def test_one_table_or_alias_may_be_given_as_text(registry):
    task = type("Once", (CountTask,), {"tables": "count", "aliases": "tally"})
    assert (task.tables, task.aliases) == (("count",), ("tally",))


def test_a_warning_given_as_text_is_explained(registry, cli, monkeypatch):
    monkeypatch.setattr(Count, "warnings", ("careful",))
    found = cli("count", __file__)
    assert (found.status, "vm.Notice" in found.err) == (2, True)
    assert "serialises" in [each.check for each in varimech.testing.check("count").failures]


def test_a_missing_command_names_the_plugin_that_did_not_load(install, cli):
    install("scrap", "@vm.hookimpl\ndef varimech_tasks(): raise RuntimeError('no licence')")
    assert "no licence" in cli("scrap").err
    assert "no licence" in cli("--help").err
