"""Where a comparison with the yard's own moves is unfair."""

from collections import Counter
from collections.abc import Sequence

from yard_env.files.tables.faults import counted
from yard_env.operations.flow import History
from yard_env.operations.lifts import RELOCATE
from yard_env.reading import Reading

_UNUSUAL_SHARE, _STANDARD_ERRORS = 0.65, 3.5


def _summed(histories: Sequence[History]) -> Counter[str]:
    return sum((Counter(history.unlike) for history in histories), Counter[str]())


def share_from_the_top(histories: Sequence[History]) -> float | None:
    """Return how often a day's pickups took a stack from the top, if that is far above chance."""
    counts = _summed(histories)
    lead, pairs = (
        counts["upper_first"] - counts["lower_first"],
        counts["upper_first"] + counts["lower_first"],
    )
    is_clear = (
        lead > _STANDARD_ERRORS * pairs**0.5 and counts["upper_first"] >= _UNUSUAL_SHARE * pairs
    )
    return counts["upper_first"] / pairs if is_clear else None


def caveats(histories: Sequence[History], readings: Sequence[Reading]) -> list[str]:
    """Return a sentence for each way in which these blocks' histories differ from a replay."""
    counts = _summed(histories)
    relocations = sum(int(history.lifts.are(RELOCATE).sum()) for history in histories)
    has_positions = any(history.has_positions for history in histories)
    sentences = {
        "not_for_digging": f"For {counts['not_for_digging']:,} of the yard's "
        f"{counted(relocations, 'relocation')}, no pickup from that stack followed within an hour. "
        "Such moves may serve housekeeping, inspection or other ends that our policies are spared, "
        "so the saving may be overstated.",
        "over_unknown": f"The yard made {counted(counts['over_unknown'], 'drop')} on top of "
        "containers that the history does not show. Our policies have that room free, so the "
        "saving may be overstated.",
        "opening_stock": f"The opening stock of {counted(counts['opening_stock'], 'container')} "
        "stood where the yard had put it, but our policies find it stacked level.",
        "transfers": f"Each of {counted(counts['transfers'], 'move')} between blocks counts as a "
        "pickup in one block and an arrival in the other, for every policy.",
        "no_position": f"With no position, {counted(counts['no_position'], 'move')} of the yard's "
        "are priced with no travel."
        if has_positions
        else "The history has no slots, so the yard's moves have no crane time. Nor can it "
        "show which moves dug for a pickup: those for housekeeping or inspection count against the "
        "yard, and our policies are spared them.",
        "other_size": f"In {counted(counts['other_size'], 'block')}, our policies play in another "
        "size than the yard used.",
        "may_overlap": "The history gives no lengths. If its even bays lie over the odd ones, our "
        "policies have more ground than the yard had.",
    }
    found = [sentence for name, sentence in sentences.items() if counts[name]]
    if share := share_from_the_top(histories):
        found.insert(
            0,
            "This replay is unfair to our policies. Of two containers in one of the yard's stacks "
            f"that left on one day, the upper went first in {share:.0%} of cases, where chance "
            "gives half. So the yard seems to set its pickup times by its stacks, or to know them "
            "early, and our policies must keep times that suit other stacks. slots=day lets them "
            "set the times too, and yard ladder shows which step comes nearest to the yard.",
        )
    if has_positions:
        found.append(_WAITS)
    if any(why.startswith("not chosen") for one in readings for why in one.left_out):
        found.append(_FILTERED)
    return [*found, _ALWAYS]


_WAITS = (
    "A history does not say when the trucks came. The yard's waits are those that its moves would "
    "give with our crane, if each truck had come at the time of its pickup."
)
_FILTERED = (
    "The rows that a filter left out were in the yard's stacks too. Our policies have that room "
    "free, so the saving may be overstated."
)
_ALWAYS = (
    "The yard also kept to its rules for weight, reefers and dangerous goods, which our policies "
    "know only as far as map= gives them. But it may have known more of its pickups than the log "
    "shows, so the comparison can err either way."
)
