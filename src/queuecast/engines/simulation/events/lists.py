"""Lists and heaps of customers. A customer is in at most one, so its `Link` serves them all.

A list is a ring that passes through its head, which is a link of its own.
"""

from queuecast.engines.simulation.events.compiling import step
from queuecast.engines.simulation.events.records import NONE, Simulation


@step
def insert_before(sim: Simulation, slot: int, follower: int) -> None:
    """Before a list's head is at the end of that list."""
    links = sim.links
    leader = links[follower].previous
    links[slot].next, links[slot].previous = follower, leader
    links[leader].next = links[follower].previous = slot


@step
def unlink(sim: Simulation, slot: int) -> None:
    links = sim.links
    follower, leader = links[slot].next, links[slot].previous
    links[leader].next, links[follower].previous = follower, leader


@step
def merge_heaps(sim: Simulation, one: int, other: int) -> int:
    """The root of the union of two skew heaps (Sleator and Tarjan, 1986), ordered by `done_at`."""
    links, root, parent = sim.links, NONE, NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and sim.customers[other].done_at < sim.customers[one].done_at):
            one, other = other, one
        if parent == NONE:
            root = one
        else:
            links[parent].previous = one
        if other == NONE:
            break
        parent, one = one, links[one].next
        links[parent].next = links[parent].previous
    return root
