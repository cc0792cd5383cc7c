"""Rerun the paper's experiments, with this project's parameters.

usage: yard paper [key=value ...]

examples:
  yard paper
  yard paper report=paper.html count=1000
"""

from collections.abc import Sequence
from dataclasses import dataclass

from yard_env.core.errors import whole_number
from yard_env.core.geometry import MAX_INSTANCES
from yard_env.core.settings import setting
from yard_env.relocation.viewer import as_text
from yard_io.writing import check_outputs
from yard_lab.commands.common import OutputSettings
from yard_lab.commands.settings import parse, refuse_files
from yard_lab.core.screen import emit, tell
from yard_lab.problems.allocation.allocate import allocation_table
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.problems.relocation.solution import moves_table
from yard_lab.research.studies.paper import Experiments

_CAUTION = "These are this project's parameters and figures, not the paper's."
MAIN = "count report"


@dataclass
class Settings(OutputSettings):
    count: int = setting(100, "bays of each of the ten sizes")


def run(arguments: Sequence[str]) -> int:
    files, settings = parse(Settings, arguments)
    refuse_files(files)
    check_outputs([settings.report])
    found = Experiments.run(whole_number("count", settings.count, 1, MAX_INSTANCES), settings.seed)
    moves = moves_table(found.example)
    tables = [
        found.convergence_table(),
        allocation_table([found.ga, found.exact]),
        moves._replace(title=f"{moves.title}\n{as_text(found.example.bay)}"),
        *found.comparison_tables(),
    ]
    emit(settings.format, found.comparison if settings.format == "csv" else found.records(), tables)
    tell(_CAUTION)
    if settings.report is not None:
        from yard_lab.reports.block_page import block_sections
        from yard_lab.reports.evaluate_page import difference_chart
        from yard_lab.reports.page import write_page
        from yard_lab.reports.solve_page import replay_section

        _, of_block = block_sections(found.ga, settings.seed)
        sections = [
            *of_block,
            replay_section(RELOCATION, [found.example], settings.seed),
            difference_chart(found.by_papers_names(), RELOCATION.wording.unit),
            *found.comparison_tables(),
        ]
        lead = f"{found.finding()} {_CAUTION}"
        write_page(settings.report, "The paper's experiments", sections, settings.seed, lead)
        tell(f"Wrote {settings.report}")
    return 0
