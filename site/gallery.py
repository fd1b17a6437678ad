"""A page for each bundled example: the question, the study, the figure and the verdict."""

from __future__ import annotations

import fnmatch
import functools
import html
import io
import itertools
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import varimech as vm
from cache import Job, performed
from pages import DOCS, ROOT, Files, escaped, fenced
from varimech.files.study.contents import companions, contents
from varimech.report.answers import describe
from varimech.report.description import TONES
from varimech.report.words import requirement
from varimech_plugins.assembly import stack

#: How many of an answer's figures a page shows. The command that it gives writes a report with all of them.
MOST_FIGURES = 2
#: Twice the pixels of a card in the index, for dense screens.
THUMBNAIL_DPI = 90
#: What each task asks. One that is not here is told by its summary.
QUESTIONS = {
    "run": "How much do the outputs scatter, and what share of units fail?",
    "compare": "Which method can be believed here, and which is the cheapest that can?",
    "life": "How long do the units keep within their limits as they wear?",
    "allocate": "Which tolerances meet the requirements?",
    "size": "At what size are the requirements just met?",
    "match": "If the parts are sorted into classes, how many find a mate, and how many pairs fail?",
    "sweep": "How does the answer change from one design to the next?",
    "optimise": "Which is the best design that meets the requirements?",
}
#: The headings that a group's name does not give.
GROUPS = {"basics": "Basics", "files": "Straight from a file", "dc_machine": "DC machine"}
#: How many lines of a sheet its page shows.
MOST_LINES = 12
NOT_RUN = "This build did not run the example."


class Sheet(NamedTuple):
    """A bundled file that a command reads with no study. The `keywords` are also the command's flags."""

    title: str
    question: str
    task: str
    path: Path
    keywords: Mapping[str, Any]


SHEETS = {
    "files.stack": Sheet(
        "Gearbox shaft: the end float, from a stack-up sheet",
        "What gap does this chain of sizes leave, and how many assemblies are outside its limits?",
        "stack",
        ROOT / "plugins/varimech_plugins/assembly/examples/gearbox.csv",
        {"min": 0.1, "max": 0.5},
    ),
    "files.gauge": Sheet(
        "Ground shafts: the law of a column of readings",
        "Which law do these readings follow, and can the process hold the tolerance?",
        "fit",
        ROOT / "framework/varimech/examples/shaft_gauge.csv",
        {"column": "diameter", "tolerance": "20 g6"},
    ),
}


def generated(patterns: Sequence[str]) -> Files:
    """The gallery. Only the examples that match one of the patterns are run."""
    registry = vm.Registry().discover()
    listing = contents(registry)
    if listing["problems"]:
        raise SystemExit("\n".join(listing["problems"]))
    examples = {each["name"]: each for each in listing["examples"]}
    paths = {name: Path(registry.get("example", name)) for name in examples}
    asked = {each["name"]: each["summary"] for each in listing["tasks"]} | QUESTIONS
    own_tables = {name for name in registry.names("task") if registry.get("task", name).needs_table}
    tasks = {name: _tasks(each["commands"], own_tables, paths[name]) for name, each in examples.items()}
    jobs = {
        name: Job(functools.partial(_answers, name, tasks[name]), [Path(__file__), *_sources(paths[name])])
        for name in examples
    }
    for name, sheet in SHEETS.items():
        examples[name], tasks[name] = {"name": name, "title": sheet.title}, [sheet.task]
        jobs[name] = Job(functools.partial(_sheet_answer, name), [Path(__file__), ROOT / "plugins"])
    answers = performed(
        {name: job for name, job in jobs.items() if any(fnmatch.fnmatchcase(name, p) for p in patterns)}
    )
    files: Files = {}
    index = (DOCS / "gallery" / "index.md").read_text("utf-8")
    in_order = sorted(examples, key=lambda name: (_group(name) != "basics", name not in SHEETS, name))
    for group, members in itertools.groupby(in_order, _group):
        names, heading = list(members), GROUPS.get(group, group.replace("_", " ").capitalize())
        for name in names:
            found = dict(answers.get(name, {}))
            if name in SHEETS:
                page = _sheet_page(SHEETS[name], found)
            else:
                page = _page(examples[name], paths[name], [asked[each] for each in tasks[name]], found)
            files |= {f"gallery/{group}/{_stem(name)}.md": page}
            files |= {
                ("_extra/thumbnails/" if key.endswith(".png") else f"gallery/{group}/") + key: each
                for key, each in found.items()
            }
        cards = [(examples[name], tasks[name], f"{name}.png" in answers.get(name, {})) for name in names]
        files[f"gallery/{group}/index.md"] = f"# {heading}\n\n{_cards(cards, '../../')}"
        index += f"\n## [{heading}]({group}/index.md)\n\n{_cards(cards, '../')}"
    return {**files, "gallery/index.md": index}


def _group(name: str) -> str:
    return name.partition(".")[0]


def _stem(name: str) -> str:
    return name.partition(".")[2]


def _sources(study: Path) -> list[Path]:
    """The study, the files that it names, and the code of its plugin."""
    return [study, *(study.parent / each for each in companions(study)), *sorted(study.parents[1].rglob("*.py"))]


def _opening(study: Path) -> str:
    """The comment above a study file's first table."""
    head = study.read_text("utf-8").partition("\n[")[0]
    return " ".join(re.findall(r"^# ?(.*)", head, re.MULTILINE))


def _tasks(commands: Sequence[str], own_tables: set[str], study: Path) -> list[str]:
    """The tasks that a study has a table for, or else `run`. Its opening comment can choose, by naming commands."""
    named = [each for each in commands if f"`{each}`" in _opening(study)]
    ready = [each for each in commands if each in own_tables]
    return [each for each in ready if each in named] or ready or named or ["run"]


def _page(example: Mapping[str, Any], study: Path, asked: Sequence[str], found: Files) -> str:
    """An example's page. It takes its parts out of what was `found`, and leaves the pictures."""
    name = example["name"]
    head, bracket, tables = study.read_text("utf-8").partition("\n[")
    needed = ", ".join(f"`{each}`" for each in companions(study))
    parts = [
        f"# {escaped(example['title'] or name)}",
        "## The question",
        f"**{' '.join(asked)}**",
        escaped(_opening(study)),
        str(found.pop("required.md", "")),
        "## The study",
        f"`varimech example {name} --into my_study` copies this file{needed and f' and {needed}'}, for you to change.",
        fenced((re.sub(r"^#.*\n?", "", head + "\n", flags=re.MULTILINE) + bracket[1:] + tables).strip(), "toml"),
        str(found.pop("answers.md", NOT_RUN)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _sheet_page(sheet: Sheet, found: Files) -> str:
    """A sheet's page. It takes the answer out of what was `found`, and puts in the sheet, to be downloaded."""
    found[sheet.path.name] = sheet.path.read_bytes()
    lines = sheet.path.read_text("utf-8").splitlines()
    parts = [
        f"# {escaped(sheet.title)}",
        "## The question",
        f"**{sheet.question}**",
        "## The file",
        f"Save [`{sheet.path.name}`]({sheet.path.name}) to try it. Its figures are illustrative.",
        fenced("\n".join(lines[:MOST_LINES] + ["…"] * (len(lines) > MOST_LINES)), "text"),
        str(found.pop("answers.md", NOT_RUN)),
    ]
    return "\n\n".join(parts) + "\n"


def _sheet_answer(name: str) -> Files:
    sheet = SHEETS[name]
    answer = {"stack": stack, "fit": vm.fit}[sheet.task](sheet.path, **sheet.keywords)
    flags = "".join(f" --{key} {shlex.quote(str(each))}" for key, each in sheet.keywords.items())
    text, files = _told(name, sheet.task, sheet.path.name + flags, answer, None)
    return {**files, "answers.md": f"## The answer\n\n{text}"}


def _told(name: str, task: str, arguments: str, answer: Any, study: vm.Study | None) -> tuple[str, Files]:
    """The command, the first figures, the verdict and the warnings of one answer; and its pictures."""
    files: Files = {}
    described, meets = describe(answer, study), getattr(answer, "meets", None)
    required, others = described.outputs(study)
    parts = [fenced(f"varimech {task} {arguments} --report {_stem(name)}.html", "sh")]
    for place, chart in enumerate(itertools.islice(described.charts(required or others), MOST_FIGURES)):
        files[picture := f"{_stem(name)}-{task}-{place}.svg"] = _saved(chart, format="svg")
        title = escaped(chart.figure.get_suptitle())
        parts.append(f"```{{figure}} {picture}\n:alt: {title}\n\n{escaped(chart.caption)}\n```")
        if place == 0:
            files[f"{name}.png"] = _thumbnail(chart)
    headline = described.headlines.get(meets) if meets is not None else None
    said = "\n\n".join(escaped(each) for each in (*described.verdict, described.advice) if each)
    title = f"Verdict: {headline[0].lower()}{headline[1:]}" if headline else "Verdict"
    parts.append(f"```{{admonition}} {title}\n:class: verdict {TONES[meets]}\n\n{said}\n```")
    parts += [
        f'- Warning <a href="../../reference/warnings.html#{each.code}">`{each.code}`</a>: {escaped(each.message)}'
        for each in dict.fromkeys(answer.warnings)
    ]
    return "\n\n".join(parts), files


def _answers(name: str, tasks: Sequence[str]) -> Files:
    files: Files = {}
    parts = []
    study = vm.load_study(name)
    for task in tasks:
        answer = study.run() if task == "run" else vm.Registry().discover().get("task", task)().perform(study)
        text, pictures = _told(name, task, name, answer, study)
        parts += ["## The answer" + (f" of `{task}`" if len(tasks) > 1 else ""), text]
        files |= pictures  # The last task gives the thumbnail.
    outputs = study.response.outputs
    rows = [
        f"| `{key}` | {escaped(outputs[key].description)} | {escaped(requirement(limit, outputs[key].unit))} |"
        for key, limit in study.require.items()
    ]
    table = "\n".join(["| Output | | Required |", "|---|---|---|", *rows]) if rows else ""
    return {**files, "required.md": table, "answers.md": "\n\n".join(parts)}


def _saved(chart: vm.Chart, **how: Any) -> bytes:
    chart.figure.savefig(buffer := io.BytesIO(), **how)
    return buffer.getvalue()


def _thumbnail(chart: vm.Chart) -> bytes:
    """The chart without its title and legend, which nobody could read at this size."""
    chart.figure.legends.clear()
    chart.figure.suptitle("")
    chart.figure.set_size_inches(4.8, 2.9)
    return _saved(chart, format="png", dpi=THUMBNAIL_DPI)


def _cards(cards: Sequence[tuple[Mapping[str, Any], Sequence[str], bool]], root: str) -> str:
    lines = []
    for example, tasks, has_picture in cards:
        name = example["name"]
        picture = f'<img src="{root}thumbnails/{name}.png" alt="" loading="lazy">' if has_picture else ""
        lines.append(
            f'<a href="{root}gallery/{_group(name)}/{_stem(name)}.html">{picture}'
            f"<span>{html.escape(example['title'] or name)}</span><small>{', '.join(tasks)}</small></a>"
        )
    return fenced("\n".join(['<div class="cards no-search">', *lines, "</div>"]), "{raw} html") + "\n"
