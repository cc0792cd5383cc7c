"""Writes the manual's tables and its Python reference from the code. `make docs` runs it.

A page asks for a part with the lines `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from inspect import Signature, getdoc, getsource, isclass, isfunction, signature
from pathlib import Path
from typing import Any

from agents.operations.features import PlainToken, Token
from agents.training.settings import AgentSettings
from yard_env import BayGenerator, BlockGenerator, FlowGenerator
from yard_env.core.reading import ReadSettings
from yard_env.core.settings import as_typed, declared
from yard_env.operations.env import OperationsEpisodes, RewardSettings
from yard_env.operations.model import observation as seen
from yard_env.operations.model.settings import CRANES, Crane, LogSettings, ServiceSettings
from yard_env.relocation.env import BayPlay
from yard_lab import Advisor, Allocation, Simulation, Solution
from yard_lab.research.evaluation.contest import summarise

PAGES = sorted(Path(__file__).parent.rglob("*.md"))
_PART = re.compile(r"^<!-- generated: ([^\n]+) -->\n.*?^<!-- end -->", re.MULTILINE | re.DOTALL)
_FIELD = re.compile(r"^    (?:# (?P<group>.*)|(?P<name>\w+):[^#]*?(?:  # (?P<own>.*))?)$")
_PACKAGES = "yard_lab", "yard_env", "agents", "baselines"
_SHOWN_SECTIONS = "Args", "Attributes", "Returns"
_IN_OTHER_TABLES = BayGenerator, BlockGenerator, FlowGenerator


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _default(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(as_typed, value))})"
    return f"`{value}`" if isinstance(value, str) else as_typed(value)


def _with_defaults(*owners: Any, defaults: Mapping[str, Any] | None = None) -> str:
    rows = []
    for owner in owners:
        for name in signature(owner).parameters:
            setting = declared(owner)[name]
            default = (defaults or {}).get(name, setting.default)
            rows.append((f"`{name}`", _default(default), setting.meaning))
    return _table(("Setting", "Default", "Meaning"), rows)


def _without_defaults(*owners: Any) -> str:
    settings = [setting for owner in owners for setting in declared(owner).values()]
    rows = [(f"`{setting.name}=`", setting.meaning) for setting in settings]
    return _table(("Setting", "Meaning"), rows)


def _cranes() -> str:
    rows = [
        (
            f"`{name}`",
            setting.meaning,
            *(as_typed(getattr(crane, name)) for crane in CRANES.values()),
        )
        for name, setting in declared(Crane).items()
    ]
    return _table(("Setting", "Meaning", *(f"`crane={name}`" for name in CRANES)), rows)


def _as_a_phrase(sentence: str) -> str:
    is_acronym = sentence[:2].isalpha() and sentence[:2].isupper()
    return (sentence if is_acronym else sentence[0].lower() + sentence[1:]).removesuffix(".")


def _fields(*records: type, head: str = "Field") -> str:
    """Tabulate fields by their comments. A comment on a line of its own holds for a group."""
    rows: list[tuple[list[str], str]] = []
    lines = (line for record in records for line in getsource(record).splitlines())
    for line in filter(None, map(_FIELD.match, lines)):
        if group := line["group"]:
            rows.append(([], _as_a_phrase(group)))
        elif line["own"]:
            rows.append(([line["name"]], line["own"]))
        else:
            rows[-1][0].append(line["name"])
    cells = [(", ".join(f"`{name}`" for name in names), meaning) for names, meaning in rows]
    return _table((head, "Meaning"), cells)


def _observation() -> str:
    parts = {
        "Header field": [seen.Header],
        "Field of a container": [seen.SeenContainer],
        "Queue field": [seen.SeenQueue],
        "Mark of a container": [seen.SeenMarks],
        "Rules field": [seen.SeenRules],
        "Field of a crane": [seen.SeenCrane],
        "Area field of a cell": [seen.MapCell, seen.SeenArea],
        "Cargo field": [seen.SeenCargo],
    }
    return "\n".join(_fields(*records, head=head) for head, records in parts.items())


def _call(name: str, target: Any) -> str:
    """Return a signature without its types, which the descriptions tell."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature(target).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{Signature(parameters)}"


def _sections(target: Any) -> tuple[str, dict[str, str]]:
    """Return a docstring's prose on one line, and the body of each section by its title."""
    prose, *sections = re.split(r"\n\n(\w+):\n", getdoc(target) or "")
    return " ".join(prose.split()), dict(zip(sections[::2], sections[1::2], strict=True))


def _entries(body: str) -> list[tuple[str, str]]:
    entries = re.findall(r"^    ([^:]+):\s(.*(?:\n {8}.*)*)", body, re.MULTILINE)
    return [(" ".join(key.split()), " ".join(text.split())) for key, text in entries]


def _json_fields(function: Any) -> str:
    rows = [
        (", ".join(f"`{name}`" for name in names.split(", ")), meaning)
        for names, meaning in _entries(_sections(function)[1]["Fields"])
    ]
    return _table(("JSON field", "Meaning"), rows)


def _docstring(target: Any) -> str:
    """Return a docstring as Markdown, without its errors and its example."""
    prose, sections = _sections(target)
    parts = [prose]
    for title, body in sections.items():
        if title == "Returns":
            said = " ".join(body.split())
            parts.append(f"It returns {_as_a_phrase(said)}.")
        elif title in _SHOWN_SECTIONS and target not in _IN_OTHER_TABLES:
            parts.append("\n".join(f"- `{key}`: {text}" for key, text in _entries(body)))
    return "\n\n".join(parts)


def _entry(name: str, target: Any) -> str:
    parts = [f"### `{name}`", _docstring(target)]
    if isfunction(target):
        parts.insert(1, f"`{_call(name, target)}`")
    if target is Advisor:
        methods = (method for method in vars(Advisor) if not method.startswith("_"))
        bound = {method: getattr(Advisor, method) for method in methods}
        summaries = {
            method: (getdoc(call) or "").partition("\n")[0] for method, call in bound.items()
        }
        rows = [(f"`{_call(method, call)}`", summaries[method]) for method, call in bound.items()]
        parts.append(_table(("Method", "What it does"), rows).rstrip())
    return "\n\n".join(parts)


def _python() -> str:
    parts = []
    told = []
    for package in _PACKAGES:
        module = import_module(package)
        parts.append(f"## `{package}`")
        for name in sorted(module.__all__, key=str.lower):
            target = getattr(module, name)
            if (isfunction(target) or isclass(target)) and target not in told:
                told.append(target)
                parts.append(_entry(name, target))
    return "\n\n".join(parts) + "\n"


PARTS: dict[str, Callable[[], str]] = {
    "bays": lambda: _with_defaults(BayGenerator, BayPlay),
    "blocks": lambda: _with_defaults(BlockGenerator),
    "flows": lambda: _with_defaults(FlowGenerator, defaults=OperationsEpisodes.defaults),
    "service and reward": lambda: _with_defaults(ServiceSettings, RewardSettings),
    "crane": _cranes,
    "reading": lambda: _without_defaults(ReadSettings, LogSettings),
    "observation": _observation,
    "features": lambda: _fields(PlainToken, Token, head="Feature"),
    "agent": lambda: _fields(AgentSettings, head="Key of `agent.`"),
    "evaluate": lambda: _json_fields(summarise),
    "solve": lambda: _json_fields(Solution.as_record),
    "allocate": lambda: _json_fields(Allocation.as_record),
    "simulate": lambda: _json_fields(Simulation.as_record),
    "python": _python,
}


def up_to_date(page: str) -> str:
    """Return a page's text, with each generated part written anew."""
    template = "<!-- generated: {} -->\n\n{}\n<!-- end -->"
    return _PART.sub(lambda found: template.format(found[1], PARTS[found[1]]()), page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(up_to_date(path.read_text("utf-8")), "utf-8")
