"""Made-up maps and cargo as files, and a check of work lists that reads those files itself.

It shares no code with the product: it goes by the yard's labels, and by the words of the manual.
"""

import csv
from collections import defaultdict
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np

CLASSES = ["3", "3", "8", "5.1", "5.2", "3 8", "yes"]
CODES = {
    2: ["3 5.1", "3 5.2", "8 5.1", "8 5.2", "5.1 5.2", "1.1 1.1"],
    3: ["3 6.2", "8 6.2", "5.1 6.2", "5.2 6.2"],
    4: ["1.1 3", "1.1 8", "1.1 5.1", "1.1 5.2", "1.1 6.2"],
}
"""From 49 CFR 176.83(b), for the classes that the tests draw."""
TAKES = [
    "dry empty",
    "dry reefer",
    "reefer",
    "dry oversize empty",
    "dangerous dry",
    "dangerous:3 dangerous:8",
    "dangerous:5 reefer dry",
]


def write(path, rows):
    with Path(path).open("w", newline="") as file:
        table = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        table.writeheader()
        table.writerows(rows)
    return path


def draw_yard(seed, count=120, two_lengths=None, special=0.4):
    """Return the rows of a map, and of a log that crowds it."""
    rng = np.random.default_rng(seed)
    two_lengths = seed % 2 if two_lengths is None else two_lengths
    step, grounds, rows, tiers = 1 + two_lengths, *rng.integers((4, 3, 3), (8, 6, 6))
    last = step * (grounds - 1) + 1
    areas = [{"bays": f"1-{last}", "rows": f"1-{rows}", "tiers": tiers}]
    # Most maps name an area for each special kind, which later rows may then cut into.
    if seed % 5:
        half = f"1-{step * (grounds // 2) + 1}"
        areas.append({"bays": half, "takes": "dry reefer empty oversize dangerous"})
        areas[-1] |= {"lengths": "20 40 45"} if two_lengths else {}
    for _ in range(rng.integers(2, 6)):
        first = step * rng.integers(grounds) + 1
        rules = {
            "takes": rng.choice(TAKES),
            "tiers": rng.integers(tiers),
            "reefer_tiers": rng.integers(1, 4),
            "tonnes": rng.integers(45, 100),
            "lengths": rng.choice(["20", "20 40", "40 45"]) if two_lengths else "",
            "rows": f"1-{rng.integers(1, rows + 1)}",
        }
        areas.append({"bays": f"{first}-{min(first + step * rng.integers(3), last)}"})
        areas[-1] |= {name: rule for name, rule in rules.items() if rng.random() < 0.4}

    def moment(hours):
        return (datetime(2027, 3, 1) + timedelta(minutes=round(60 * hours))).isoformat()

    visits, stay = [], 0.55 * grounds * rows * tiers / step
    for number, came in enumerate(np.cumsum(rng.uniform(0.1, 1.9, count))):
        left, has = (
            came + stay * rng.uniform(0.1, 1.9),
            rng.random(4) < special * np.array([0.5, 0.3, 0.1, 0.2]),
        )
        visits.append(
            {
                "container": f"TEST{number:07}",
                "group": f"B{number // 3}",
                "length": rng.choice([20, 40, 45], p=[0.45, 0.45, 0.1]) if two_lengths else 20,
                "reefer": "Y" if has[0] else "N",
                "dangerous": rng.choice(CLASSES) if has[1] else "",
                "oversize": "Y" if has[2] else "N",
                "empty": "Y" if has[3] else "N",
                "weight": rng.integers(3000, 30000) if rng.random() < 0.9 else "",
                "arrival": moment(came),
                "departure": moment(left),
                "booked": moment(max(left - 6, came)),
                "appointment": moment(left),
            }
        )
    return areas, visits


@cache
def code_of(classes, others):
    if not (classes and others):
        return 0
    if "yes" in (classes, others):
        return 2
    pairs = {frozenset((a, b)) for a in classes.split() for b in others.split()}
    found = (code for code in CODES for two in CODES[code] if frozenset(two.split()) in pairs)
    return max(found, default=0)


class Referee:
    """Follows a work list, and fails at the first drop that breaks a rule."""

    def __init__(self, areas, visits, in_bay=False, is_live=False):
        takes, plugs, lengths = (
            " ".join(str(area.get(key, "")) for area in areas).strip()
            for key in ("takes", "reefer_tiers", "lengths")
        )
        self.has_area = {"reefer": "reefer" in takes or bool(plugs), "45": "45" in lengths}
        self.has_area["dangerous"] = "dangerous" in takes
        self.is_strict = is_live or bool(takes or plugs)
        self.boxes, self.in_bay = {one["container"]: one for one in visits}, in_bay
        self.two_lengths = len({one["length"] > 20 for one in visits}) > 1
        self.stacks, self.ground = defaultdict(list), defaultdict(dict)
        for area in areas:
            bays, rows = (
                [int(end) for end in area.get(side, areas[0][side]).split("-")]
                for side in ("bays", "rows")
            )
            for bay in range(bays[0], bays[1] + 1, 1 + self.two_lengths):
                for row in range(rows[0], rows[1] + 1):
                    self.ground[bay, row] |= {k: v for k, v in area.items() if v != ""}

    def strips(self, bay, name):
        """The 20 ft bays that a container stands in, numbered 1, 2, 3."""
        if self.two_lengths:
            return [bay // 2, bay // 2 + 1] if bay % 2 == 0 else [(bay + 1) // 2]
        return [2 * bay, 2 * bay + 1] if self.boxes[name]["length"] > 20 else [bay]

    def too_close(self, name, bay, row):
        found = []
        for (other_bay, other_row), stack in self.stacks.items():
            for other in stack:
                code = code_of(self.boxes[name]["dangerous"], self.boxes[other]["dangerous"])
                if not code:
                    continue
                ours, theirs = self.strips(bay, name), self.strips(other_bay, other)
                along, across = min(abs(a - b) for a in ours for b in theirs), abs(row - other_row)
                near = {2: along <= 1 and across <= 1, 3: along <= 1 and across <= 2, 4: along <= 4}
                found += ["gap"] if near.get(code) else []
        return found

    def faults(self, name, bay, row, source=None):
        box, below = self.boxes[name], [self.boxes[other] for other in self.stacks[bay, row]]
        is_long = self.two_lengths and box["length"] > 20
        cells = [(bay - 1, row), (bay + 1, row)] if is_long else [(bay, row)]
        beside = (-2, -1, 1, 2) if is_long else (-1, 1) if self.two_lengths else ()
        if not set(cells) <= set(self.ground) or any(self.stacks[bay + by, row] for by in beside):
            return ["ground"]
        found = ["oversize" for other in below if other["oversize"] == "Y"]
        found += self.too_close(name, bay, row) if box["dangerous"] else []
        needs = {"reefer": box["reefer"] == "Y", "dangerous": box["dangerous"]}
        needs["45"] = box["length"] == 45
        is_unplaced = any(needs[kind] and not self.has_area[kind] for kind in needs)
        if self.is_strict and is_unplaced and not (source and source[0] == bay):
            found.append("no area")
        classes = [one["dangerous"] for one in (box, *below) if one["dangerous"]]
        if box["dangerous"] and len(classes) > 1:
            found += ["class"] if len(set(classes)) > 1 or classes[0] in ("3 8", "yes") else []
        weight = sum(
            one["weight"] or (5000 if one["empty"] == "Y" else 32500) for one in (box, *below)
        )
        usual_lengths = "20 40" if self.has_area["45"] else "20 40 45"
        for rules in map(self.ground.get, cells):
            checks = {
                "height": len(below) < rules["tiers"],
                "plug": box["reefer"] == "N" or len(below) < rules.get("reefer_tiers", 99),
                "weight": weight <= 1000 * rules.get("tonnes", 999),
                "length": str(box["length"]) in rules.get("lengths", usual_lengths),
                "kind": self._is_taken(box, rules),
            }
            found += [rule for rule, holds in checks.items() if not holds]
        return found

    def _is_taken(self, box, rules):
        if "takes" not in rules:
            is_plugless = self.has_area["reefer"] and "reefer_tiers" not in rules
            is_confined = box["dangerous"] and self.has_area["dangerous"]
            return not (is_confined or (box["reefer"] == "Y" and is_plugless))
        takes = rules["takes"].split()
        kinds = [kind for kind in ("reefer", "oversize", "empty") if box[kind] == "Y"]
        for name in box["dangerous"].split():
            ways = [f"dangerous:{name}", f"dangerous:{name[0]}"]
            ways += [] if name in ("1.1", "6.2") else ["dangerous"]
            kinds.append(next((way for way in ways if way in takes), "no area"))
        return set(kinds or ["dry"]) <= set(takes)

    def legal_bays(self, name, source):
        bays = range(1, max(bay for bay, _ in self.ground) + 1)
        places = [(bay, row) for bay in bays for row in {row for _, row in self.ground}]
        return {
            place[0]
            for place in places
            if place != source and not self.faults(name, *place, source)
        }

    def follow(self, lifts):
        for lift in lifts:
            name = lift["container"]
            source, goal = (
                lift[f"{end}_bay"] and (int(lift[f"{end}_bay"]), int(lift[f"{end}_stack"]))
                for end in ("from", "to")
            )
            if source:
                assert self.stacks[source].pop() == name
            if lift["action"] == "relocate" and not goal:
                assert not self.legal_bays(name, source), lift
            if not goal:
                continue
            faults = self.faults(name, *goal, source)
            assert not faults, (faults, lift)
            if self.in_bay and lift["action"] in ("relocate", "tidy") and goal[0] != source[0]:
                nearest = min(abs(bay - source[0]) for bay in self.legal_bays(name, source))
                assert lift["action"] == "relocate" and abs(goal[0] - source[0]) == nearest, lift
            self.stacks[goal].append(name)
            assert len(self.stacks[goal]) == lift["to_tier"]
