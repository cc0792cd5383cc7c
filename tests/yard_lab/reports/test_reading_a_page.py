"""What a page says first, and how its charts and players behave, on a desk and on a phone."""

import re
from pathlib import Path

import pytest
from selenium.webdriver.common.keys import Keys

EXAMPLES = Path(__file__).parents[3] / "examples"
LOG = EXAMPLES / "log.csv"
TERMINAL = """container,block,arrival,departure
a,North,2027-01-20 00:00,2027-01-22 00:00
b,North,2027-01-20 01:00,2027-01-27 00:00
c,North,2027-01-20 02:00,2027-02-01 06:00
d,South,2027-01-20 03:00,2027-01-25 00:00
"""
SMALL = "bays=1 stacks=2 tiers=2 policies=levelling,min-max"
WHAT_IFS = ["hours set", "bookings 4", "bookings 24", "tidying", "interchange"]
_TOPMOST = """
const { x, y } = arguments[0].getBoundingClientRect();
return document.elementFromPoint(x + 10, y + 10);
"""


@pytest.fixture
def terminal(page, width):
    Path("terminal.csv").write_text(TERMINAL)
    return page(f"simulate terminal.csv {SMALL}")


def texts(find, selector):
    return [element.get_attribute("textContent") for element in find(selector)]


def press(browser, *keys):
    browser.switch_to.active_element.send_keys(*keys)


def test_each_chart_and_table_of_the_ladder_marks_the_same_what_ifs(page, width):
    find = page(f"ladder {LOG} bays=6 policy=least-risk")
    marked = 0
    for section in find("section.chart, section.table"):
        labels = section.find_elements("css selector", "svg text, td:first-child, dt")
        for label in (label.get_attribute("textContent") for label in labels):
            is_marked = label.endswith(("*", "(what-if)"))
            assert is_marked == label.startswith(tuple(WHAT_IFS)), label
            marked += is_marked
    assert marked == 5 * len(WHAT_IFS) + 1
    bars = find("section.chart")[0].get_attribute("innerHTML")
    assert len(re.findall(r"fill: url\(#h", bars)) == len(WHAT_IFS)
    assert sum("(what-if)" in name for name in texts(find, "#run option")) == len(WHAT_IFS)


@pytest.mark.parametrize(
    ("line", "opening"),
    [
        (
            "plan seeds=6 policy=dqn",
            r"exact \+ dqn empties the block in [\d.]+% ±[\d.]+% less",
        ),
        ("evaluate count=40 policies=dqn", r"On bays .* [\d.]+% ±[\d.]+% fewer relocations"),
        (f"simulate {LOG} bays=6 policies=dqn", r"With .* needs [\d.]+% ±[\d.]+% less crane time"),
        (f"ladder {LOG} bays=6", r"What would help most is .* each truck [\d.]+ ±[\d.]+ minutes"),
        ("paper count=3", r"In relocations per bay, six-rule beats KH \(-[\d.]+ ±[\d.]+\)"),
        ("solve yard.csv", r"planner makes (\d+) .* No plan can make fewer than \1\."),
        ("allocate stock=4,0,7 arrivals=30", r"With the policy exact, .* is at the optimum of"),
    ],
)
def test_a_page_opens_with_its_result_and_how_sure_that_is(page, width, line, opening):
    find = page(line)
    [lead] = find(".lead")
    assert re.match(opening, lead.text) and lead.rect["y"] + lead.rect["height"] < 800
    assert bool(find(".doubt")) == ("±" in lead.text)
    assert "-0 s" not in find("main")[0].text
    assert not line.startswith("plan") or find("h2")[0].text == "The whole block"


def test_the_block_steps_by_one_lift_and_says_what_moved(terminal, browser):
    find = terminal
    find("#run")[0].send_keys("levelling")
    find("#lift-back")[0].click()
    press(browser, Keys.HOME)
    said = []
    for _ in range(6):
        said += texts(find, "#last-lift")
        press(browser, Keys.RIGHT)
    assert said == [
        "No lift has been made yet.",
        "Lift 1 of 8: a arrived in bay 1, stack 1, tier 1.",
        "Lift 2 of 8: b arrived in bay 1, stack 2, tier 1.",
        "Lift 3 of 8: c arrived in bay 1, stack 1, tier 2.",
        "Lift 4 of 8: c moved from bay 1, stack 1, tier 2 to bay 1, stack 2, tier 2.",
        "Lift 5 of 8: a was picked up from bay 1, stack 1, tier 1.",
    ]
    find("#lift-back")[0].click()
    press(browser, Keys.LEFT)
    assert texts(find, "#above .cell") == ["1", "2"] and texts(find, "#side .blocker .id") == ["c"]
    find("#lift-forward")[0].click()
    assert texts(find, "#above .cell") == ["", "2"]
    assert texts(find, "#moment") == ["2027-01-22 00:00"]


def test_the_selectors_and_the_picture_agree_after_back(page, width, browser):
    Path("terminal.csv").write_text(TERMINAL)
    Path("elsewhere.html").write_text("<p>Another page.")
    for line, selectors, picture in (
        (f"simulate {LOG} bays=6 policies=min-max", "#run, #side-bay, #time", "#side, #so-far"),
        ("simulate terminal.csv bays=2 stacks=2 tiers=2", "#run, #side-bay, #time", "#side"),
        ("solve yard.csv tiers=3", "#bay, #slider", "#plans"),
    ):
        find = page(line)
        browser.execute_script("addEventListener('unload', () => {})")  # Back then loads it anew.
        for selector in find(selectors):
            selector.send_keys(Keys.HOME if selector.get_attribute("id") == "run" else Keys.END)
        browser.get(Path("elsewhere.html").resolve().as_uri())
        browser.back()
        shown = texts(find, picture)
        for selector in find(selectors):
            event = "change" if selector.tag_name == "select" else "input"
            browser.execute_script(f"arguments[0].dispatchEvent(new Event('{event}'))", selector)
        assert texts(find, picture) == shown


def test_find_says_when_it_moves_the_clock_and_lets_go_when_it_is_cleared(terminal, browser):
    find = terminal
    [wanted] = find("#wanted")
    wanted.send_keys("a", Keys.ENTER)
    assert re.search(
        r"It had left by 2027-01-2\d .*, so the clock has moved", find("#found")[0].text
    )
    assert texts(find, "#moment") == ["2027-01-20 00:00"] and find("#side .target")
    wanted.send_keys(Keys.BACKSPACE)
    assert not find("#side .target, .cell.found") and not find("#found")[0].text


def test_the_side_view_shows_what_is_not_free_and_when_a_live_block_stands(yard, page, width):
    Path("map.csv").write_text(
        "block,bays,rows,tiers,takes,reefer_tiers\nA,1-7,1-5,4,dry,\nB,1-3,1-2,2,dry,\n"
        "A,1,2,0,,\nA,1,3,2,,\nA,1,4,,dry reefer,3\n"
    )
    Path("stock.csv").write_text("container,block,bay,row,tier,length\nLONG,A,2,1,1,40\n")
    assert yard("advise state=s.json stock.csv map=map.csv lengths=2").status == 0
    assert yard("advise state=s.json close=1-5 block=A at=2027-03-01T08:30").status == 0
    find = page("advise state=s.json")
    assert "Block A, the fullest" in find(".overview h2")[0].text
    assert "as it stands at 2027-03-01 08:30" in find("#last-lift")[0].text.replace("T08", " 08")
    marks = [
        slot.get_attribute("class").removeprefix("slot").strip() for slot in find("#side .slot")
    ]
    assert [marks[row : row + 4] for row in range(0, 20, 4)] == [
        ["taken"] * 4,
        ["closed"] * 4,
        ["", "", "too-high", "too-high"],
        ["plug", "plug", "plug", ""],
        ["closed"] * 4,
    ]
    assert len(find("#side-marks li")) == 4


def test_keys_stay_with_a_focused_list_and_leave_a_replay_that_is_off_screen(page, width, browser):
    find = page("paper count=3")
    [position] = find("#position")
    for key in (Keys.RIGHT, Keys.SPACE):
        browser.execute_script("scrollTo(0, 0)")
        press(browser, key)
    assert position.text.startswith("0 /") and find("#play")[0].text == "Play"

    find = page("solve yard.csv tiers=3")
    find("#bay")[0].send_keys(Keys.DOWN)
    find("summary")[0].send_keys(Keys.SPACE)
    assert find("details")[0].get_property("open") and find("#play")[0].text == "Play"
    find("details .scroll")[0].send_keys(Keys.RIGHT, Keys.END)
    assert texts(find, "#position")[0].startswith("0 /")
    find("#forward")[0].send_keys(Keys.RIGHT)
    assert texts(find, "#position")[0].startswith("1 /")


def test_a_policy_keeps_its_colour_and_each_date_its_month(page, width):
    Path("terminal.csv").write_text(TERMINAL)
    find = page("simulate terminal.csv bays=1 stacks=2 tiers=2 policies=least-risk,dqn")
    bars, by_hour, occupancy = (chart.get_attribute("innerHTML") for chart in find("svg")[:3])
    policies = re.findall(r">(paper|levelling|least-risk|dqn)<", bars)
    fills = re.findall(r"fill: (#\w{6}); stroke: #ffffff", bars)
    colours = dict(zip(policies, fills, strict=True))
    legend = by_hour.partition('id="legend_1"')[2]
    lines = re.findall(r"fill: none; stroke: (#\w{6}).*?>([a-z-]+)</text>", legend, re.DOTALL)
    assert len(set(fills)) == 4 and len(lines) == 2
    assert all(colours[policy] == colour for colour, policy in lines)
    assert re.search(r">2\d Jan<", occupancy) and "2027-Feb" not in occupancy


def test_names_are_legible_and_cranes_pass_under_the_controls(page, width, browser):
    find = page(f"simulate {LOG} bays=40 stacks=3 cranes=3 policies=levelling")
    [play] = find("#run-play")
    crane = find("#above .gantry")[0]
    browser.execute_script(
        "arguments[0].style.cssText = 'grid-area: 1 / 1 / span 50 / span 50; pointer-events: auto';"
        "arguments[0].scrollIntoView()",
        crane,
    )
    assert browser.execute_script(_TOPMOST, play) == play
    for line, selector in (
        (None, "#side .id"),
        (f"solve {EXAMPLES / 'inventory.csv'}", ".plan .id"),
    ):
        find = page(line) if line else find
        browser.execute_script("document.querySelector('#above .cell.tall')?.click()")
        names = find(selector)
        assert names and all(
            float(name.value_of_css_property("font-size")[:-2]) >= 11 for name in names
        )
        boxes = "[...document.querySelectorAll('.box')]"
        assert browser.execute_script(
            f"return {boxes}.every(e => e.scrollHeight <= e.clientHeight + 1)"
        )
