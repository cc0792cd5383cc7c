"""The pages, in headless Chromium."""

import re
from pathlib import Path

import pytest
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from yard_lab.version import __version__

HOSTILE = "<b>x</b>"
MOVED = "the clock has moved to its arrival."


def test_a_block_of_80_bays_fits_with_its_areas_and_kinds(yard, page, browser, width):
    Path("map.csv").write_text("bays,rows,tiers,takes\n1-80,1-8,4,dry\n1-2,,,reefer\n9,8,0,\n")
    Path("stock.csv").write_text("container,bay,row,tier,reefer\nCOLD,1,1,1,Y\nDRY,80,8,1,N\n")
    find = page("advise state=s.json stock.csv map=map.csv lengths=1")
    [first], [last] = find("#above .cell:has(.reefer)"), find("#above .cell:last-child")
    assert min(first.rect["width"], first.rect["height"]) >= 12
    assert last.rect["x"] + last.rect["width"] <= width
    assert (len(find("#above .area")), len(find("#above .closed"))) == (16, 1)
    assert "4 tiers; reefer" in find("#marks")[0].text
    assert find("#side .kind")[0].text == "reefer"


def shown(plan):
    """Each stack's names, bottom first as they stand on the screen."""
    stacks = [
        stack.find_elements("css selector", ".id")
        for stack in plan.find_elements("css selector", ".stack")
    ]
    return [[box.text for box in sorted(stack, key=lambda box: -box.rect["y"])] for stack in stacks]


def test_the_replay_steps_through_a_plan(page, browser):
    find, odd = page("solve yard.csv policy=lowest-stack tiers=3"), "</script><!--"
    browser.find_element("id", "bay").send_keys(Keys.DOWN)
    assert [title.text for title in find("h3")] == ["lowest-stack", "six-rule"]
    assert shown(find(".plan")[0]) == [["one", HOSTILE], ["two"], [odd]]
    assert not find("b, i")
    assert [find(f".plan .{role} .id")[0].text for role in ("target", "blocker")] == [
        "one",
        HOSTILE,
    ]
    find("#forward")[0].click()
    assert [shown(plan) for plan in find(".plan")] == [
        [["one"], ["two", HOSTILE], [odd]],
        [["one"], ["two"], [odd, HOSTILE]],
    ]
    find("body")[0].send_keys(Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT)
    assert shown(find(".plan")[0]) == [[HOSTILE], ["two"], [odd]]
    assert [box.text for box in find(".plan .repeat .id")] == [HOSTILE]
    browser.execute_script("slider.value = 2; slider.dispatchEvent(new Event('input'))")
    assert shown(find(".plan")[0]) == [[], ["two", HOSTILE], [odd]]
    find("#play")[0].click()
    WebDriverWait(browser, 30).until(lambda _: find("#slider")[0].get_property("value") != "2")
    find("#play")[0].click()
    assert find("#play")[0].text == "Play"
    find("body")[0].send_keys(Keys.END)
    assert [shown(plan) for plan in find(".plan")] == [[[], [], []]] * 2


@pytest.mark.parametrize(
    ("line", "charts"),
    [
        ("solve yard.csv", 0),
        ("evaluate instances=yard.csv policies=six-rule,dqn", 2),
        ("allocate yard.csv arrivals=3", 2),
        ("plan yard.csv arrivals=3 seeds=2", 3),
        ("paper count=3", 3),
        ("simulate yard.csv tiers=3 policies=min-max", 2),
        ("simulate bays=3 stacks=4 tiers=3 policies=dqn truck_hour_price=60", 4),
        ("ladder bays=3 stacks=4 tiers=3", 4),
    ],
)
def test_each_page_stands_alone_and_fits_a_phone(page, browser, line, charts):
    metrics = {"width": 360, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        find = page(line)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        cut = "return [...document.querySelectorAll('.scroll:has(table), td')]"
        assert not browser.execute_script(f"{cut}.some(e => e.scrollWidth > e.clientWidth + 1)")
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert len(find("svg")) == charts and find("table") and not find("b, i")
    assert find("footer")[0].text == f"yard {line} report=page.html\nSeed 0. yard-rl {__version__}."
    assert find(".lead")[0].text.endswith(".")
    if line.startswith("paper"):
        assert Path("page.html").read_text().count("lowest-stack") == 1
    assert not browser.get_log("browser")
    assert not re.search(r"""(src|href)=["'](?!#)""", Path("page.html").read_text())


def test_the_block_from_above_follows_the_slider(page, browser):
    rows = [
        f"{name},2027-03-01 0{n}:00,2027-03-0{2 + n} 00:00"
        for n, name in enumerate([HOSTILE, "b", "c"])
    ]
    Path("log.csv").write_text("\n".join(["container,arrival,departure", *rows]))
    find = page("simulate log.csv bays=1 stacks=2 tiers=2 policies=levelling")

    def at(share):
        browser.execute_script(
            f"time.value = {1000 * share}; time.dispatchEvent(new Event('input'))"
        )
        return [cell.text for cell in find("#above .cell")], shown(find("#side")[0])

    assert at(0) == (["", ""], [[], []])
    assert at(0.2) == (["2", "1"], [[HOSTILE, "c"], ["b"]])
    assert at(0.5) == (["", "2"], [[], ["b", "c"]])
    assert (find("#moment")[0].text, find("#so-far")[0].text) == (
        "2027-03-02 12:00",
        "2 in stock, 1 relocation so far.",
    )
    for wanted, answer in (
        ("C", "c is in bay 1, stack 2, tier 2."),
        (
            "<B>x",
            f"{HOSTILE} is in bay 1, stack 1, tier 1. It had left by 2027-03-02 12:00, so {MOVED}",
        ),
        ("none", "No container of this block has that number."),
    ):
        find("#wanted")[0].clear()
        find("#wanted")[0].send_keys(wanted, Keys.ENTER)
        assert find("#found")[0].text == answer
        assert len(find(".cell.found")) == len(find("#side .target")) == (wanted != "none")
    at(0.5)
    assert not find("b") and not browser.get_log("browser")
    find("#run-play")[0].click()
    WebDriverWait(browser, 30).until(lambda _: find("#time")[0].get_property("value") != "500")


def test_a_plan_prints_as_move_lists_with_pickup_times(page, browser):
    rows = [
        f"{name},{bay},A,{tier},2027-03-01 0{tier}:15"
        for bay in "12"
        for tier, name in enumerate([f"a{bay}", f"b{bay}"], 1)
    ]
    path = Path("a folder with a long name".replace(" ", "_"), "times.csv")
    path.parent.mkdir()
    path.write_text("\n".join(["container,bay,stack,tier,pickup time", *rows]))
    find = page(f"solve {path} stacks=2 policy=min-max")
    assert find("#bay option")[0].text.startswith("bay 1:")
    assert find(".lead")[0].text.startswith("min-max makes 2 relocations in 2 bays, where six-rule")
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert not find(".replay")[0].is_displayed()
        assert [row.text for row in find("details tbody tr")][4:] == [
            "2 pick up a2 A truck 2027-03-01 01:15",
            "3 pick up b2 B truck 2027-03-01 02:15",
        ]
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
