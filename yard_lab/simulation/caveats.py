"""Where a comparison with the yard's own moves is unfair."""

from collections import Counter
from collections.abc import Sequence

from yard_env.files.tables.faults import counted
from yard_env.operations.flow import History
from yard_env.operations.lifts import RELOCATE
from yard_env.reading import Reading


def caveats(histories: Sequence[History], readings: Sequence[Reading]) -> list[str]:
    """Return a sentence for each way in which these blocks' histories differ from a replay."""
    counts: Counter[str] = Counter()
    for history in histories:
        counts.update(history.unlike)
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
