"""Plan each bay of an inventory, then share new arrivals among the bays."""

from pathlib import Path

from yard_env import Block
from yard_lab import allocate, read, solve

bays = read(Path(__file__).with_name("inventory.csv"), stacks=6, tiers=5)
for bay in bays:
    plan = solve(bay)
    proof = "proven optimal" if plan.optimal else f"at least {plan.lower_bound}"
    print(f"Bay {bay.name}: {plan.relocations} relocations, {proof}. It starts:")
    for move in plan.moves[:3]:
        to = "the truck" if move.to is None else f"row {bay.stack_labels[move.to]}"
        print(f"  {move.container} from row {bay.stack_labels[move.source]} to {to}")

block = Block([bay.containers for bay in bays], arrivals=12, stacks=6, tiers=5)
print("Arrivals for each bay:", allocate(block).allocation)
