"""The worked guides' commands run as they are written, and the manual's links lead somewhere."""

import json
import re
import shutil
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from agents.operations.features import SCALES
from docs.generate import PARTS, up_to_date
from tests.processes import Python
from tests.support import QUICK_RUN, wait_until

PROJECT = Path(__file__).parents[1]
NUMBER = r"\d+(?:\.\d+)?"
PAGES = [*sorted(PROJECT.glob("*.md")), *sorted(PROJECT.glob("docs/**/*.md"))]


def text_of(page):
    return (PROJECT / page).read_text("utf-8")


def commands_in(page):
    shutil.copytree(PROJECT / "examples", "examples")
    return re.findall(r"^\$ (.*)", text_of(page), re.MULTILINE)


def dashboard_tags(line):
    """Those of each run, from a TensorBoard that this command starts."""
    arguments = ["-m", "tensorboard.main", *line.split()[1:], "--port=0", "--load_fast=false"]
    server, fetch = Python(arguments, Path.cwd()), build_opener(ProxyHandler({})).open

    def tags():
        found = re.search(r"http://127\.0\.0\.1:\d+/", server.output()[1])
        return json.load(fetch(f"{found[0]}data/plugin/scalars/tags")) if found else {}

    try:
        wait_until(
            lambda: sum("eval/relocations" in one for one in tags().values()) == 4, server, 60
        )
        return tags()
    finally:
        server.kill()


def test_the_researchers_guide(yard):
    """Its runs are cut short, so their figures are not the page's."""
    Path("BRP/data").mkdir(parents=True)
    Path("BRP/data/made_up.dat").write_text("3 6\n3 1 5 6\n2 2 4\n1 3\n")
    for line in commands_in("docs/guides/researcher.md"):
        if line.startswith("tensorboard"):
            tags = dashboard_tags(line)
            assert "eval/gap_to_optimum_percent" in tags["first/tensorboard/agent"]
            continue
        if line.startswith("python train.py"):
            line = re.sub(r" (steps|jobs)=\d+", "", line).replace("python train.py", "train")
            line += f" {QUICK_RUN} steps=256"
        result = yard(line.removeprefix("yard "))
        assert result.status == 0, result.err
    assert r"look-ahead & attention & runs/first \\" in result.out
    assert len(list(Path("runs").rglob("best.safetensors"))) == 6
    assert Path("evaluation.html").exists() and Path("plan.html").exists()


def test_the_analysts_guide_prints_what_it_shows(yard):
    said = ""
    for line in commands_in("docs/guides/analyst.md"):
        result = yard(line.removeprefix("yard "))
        assert result.status == 0, result.err
        said += result.err + result.out

    shown = re.findall(r"(?:^    .*\n)+", text_of("docs/guides/analyst.md"), re.MULTILINE)
    assert len(shown) == 4
    for passage in (" ".join(one.split()) for one in shown):
        words = map(re.escape, re.split(NUMBER, passage))
        printed = re.search(f"({NUMBER})".join(words), " ".join(said.split()))
        assert printed, passage
        # A float's last bit can differ between processors, and then so can an agent's totals.
        margin = 0.08 if "dqn" in passage else 0
        expected = [pytest.approx(float(one), rel=margin) for one in re.findall(NUMBER, passage)]
        assert list(map(float, printed.groups())) == expected, passage


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_exist(page):
    text = page.read_text("utf-8")
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", one).lower().replace(" ", "-") for one in headings]
            assert anchor in slugs, f"{file}#{anchor}"
    for path in re.findall(r"`((?:yard_env|yard_lab|agents|baselines)/[a-z_/.]*)`", text):
        assert (PROJECT / path).exists(), path


def test_the_learners_page_explains_every_feature():
    assert set(SCALES) <= set(re.findall(r"`(\w+)`", text_of("docs/concepts/learner.md")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_parts_are_up_to_date(page):
    text = page.read_text("utf-8")
    assert up_to_date(text) == text, "run make docs"


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        ("evaluate", "count=2 policies=min-max"),
        ("evaluate", "env=operations count=1 env.containers=20 policies=levelling"),
        ("solve", "bay.dat policy=min-max"),
        ("allocate", "stock=1,2 arrivals=3"),
        ("simulate", "bay.dat policies=levelling crane_hour_price=1"),
    ],
)
def test_a_commands_table_names_each_field_that_it_prints(yard, command, settings):
    Path("bay.dat").write_text("2 2\n2 1 2\n0\n")
    named = set(re.findall(r"`(\w+)`", PARTS[command]()))
    for field in yard(f"{command} {settings} format=json").records[-1]:
        like_it = field.removesuffix("_ci95").replace("_vs_levelling", "_vs_paper")
        assert field in named or like_it in named


def test_each_generated_part_is_on_a_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert sorted(re.findall(r"^<!-- generated: (.+) -->", text, re.MULTILINE)) == sorted(PARTS)


@pytest.mark.parametrize("page", ["docs/guides/own-ideas.md", "examples/quickstart.ipynb"])
def test_the_stock_recipe_is_the_tested_example(page):
    [tuning] = re.findall(r"^tuning = .*", text_of("examples/stock_sb3.py"), re.MULTILINE)
    assert tuning in text_of(page).replace('\\"', '"')


def test_the_readme_stays_short():
    assert len(text_of("README.md")) < 5500
