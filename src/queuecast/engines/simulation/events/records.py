"""The records that the event simulator works on.

Times are whole numbers of a quantum, which `timescale` chooses, so simultaneous events are exactly so.
Records refer to each other by their index in the arrays of `Simulation`. A pair `first_x`, `end_x` is a range
of them.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from queuecast.engines.simulation.events.record import Record

NONE = -1
NEVER = 2**58  # later than any run lasts
UNLIMITED = 2**62


class Event(IntEnum):
    """What a timer stands for. Events that are due at the same moment happen in this order.

    So one who arrives just as a server or a place frees takes it, and one whose turn comes just as patience
    ends is served.
    """

    SHIFT_CHANGES = 0
    REST_ENDS = 1
    SERVICE_ENDS = 2
    SHARED_SERVICE_ENDS = 3
    ROOM_FREES = 4
    CUSTOMER_ARRIVES = 5
    SOURCE_SENDS = 6
    PATIENCE_ENDS = 7
    STAY_TIMES_OUT = 8


class Doing(IntEnum):
    NOTHING = 0
    TRAVELLING = 1
    WAITING_IN_LINE = 2
    WAITING_AT_POOL = 3
    WAITING_FOR_ROOM = 4
    WAITING_FOR_BRANCHES = 5
    BEING_SERVED = 6


class Outcome(IntEnum):
    SERVED = 0
    GAVE_UP = 1
    TIMED_OUT = 2
    TURNED_AWAY = 3


class Use(IntEnum):
    """How a pool's servers are used."""

    ONE_AT_A_TIME = 0
    SEVERAL_AT_ONCE = 1
    PROCESSOR_SHARING = 2
    HELD = 3


class Balance(IntEnum):
    RANDOM = 0
    ROUND_ROBIN = 1
    TWO_CHOICES = 2
    SHORTEST = 3


class Customer(Record):
    """A customer who is present or expected, or one branch of a customer at a parallel station."""

    doing: int
    class_: int
    priority: int
    key: np.uint64  # from which all of the customer's draws follow
    case: int  # its number in order of arrival
    recorded: int  # the `RecordedVisit` in hand, if the customer is replayed
    step: int  # the visits so far, the one in hand included
    attempt: int  # the retries that came before
    born: int
    born_period: int
    session_end: int  # work after this time is overtime
    total_wait: int
    admitted: bool
    wasted: bool  # the customer has left, and only its work is still to finish
    holds: int  # a bit for each held pool of which it has one
    timer: int
    deadline: int  # the timer of its time-out
    # The visit in hand, or the next one once that is planned.
    station: int
    travel: int
    work: int
    patience: int
    promised: int  # the line in which a place is kept for it
    awaited: int  # the held pool at which it waits
    # Where it is.
    line: int
    server: int
    period: int
    joined: int
    started: int
    since: int  # when it began what it is doing
    wait: int
    done_at: float  # the progress of a shared server at which its work is done
    next_in_batch: int
    parent: int
    next_branch: int  # from a parent to its first branch and on to the others; or the next unused record
    open_branches: int


class StationState(Record):
    first_line: int
    copies: int
    balance: int
    turn: int  # for round-robin
    needs: int  # a bit for each held pool that it takes
    holds_upstream: bool
    order_matters: bool  # whether it makes a difference to arrive just before or after a service ends
    blocked: int  # the list of those who wait for room
    first_branch: int
    end_branch: int


class Line(Record):
    """The line of one copy of a station, or of a held pool."""

    station: int
    capacity: int
    places_taken: int  # by those present and those to whom one is promised
    waiting: int
    waiting_lists: int  # the first of them; there is one for each priority
    serving_lists: int  # likewise, of those who may be preempted; NONE without preemption
    least_batch: int
    most_batch: int
    first_pool: int
    end_pool: int


class PoolState(Record):
    """A station with copies has one of these for each, and they share a `row` of the tallies."""

    use: int
    row: int
    named: bool  # as against a station's own servers
    on_duty: int
    at_once: int
    open: int  # the services that may go on at one time
    busy: int
    first_server: int
    idle: int  # the server who came free last
    first_skill: int
    end_skill: int
    first_pace: int
    rest: int  # this and the next two are laws
    up: int
    down: int
    bit: int  # of a held pool


class Skill(Record):
    line: int
    rank: int


class Server(Record):
    """Unlimited servers, and those under processor sharing, are each one record for the whole pool."""

    pool: int
    key: np.uint64
    next_idle: int
    customers: int  # in its batch, or taking its places
    life: int  # the working time up to its next breakdown
    # For several customers at once.
    sharers: int
    first_done: int  # the root of their heap
    progress: float  # the work that one who had been there throughout would have had
    pace: float
    updated: int
    timer: int


class Source(Record):
    """A class of customers. Its arrivals follow from `gap` and any phases, or else from its bookings."""

    key: np.uint64
    row: int
    priority: int
    sent: int
    time: int  # of the latest arrival
    gap: int  # these are laws
    away: int
    batch_size: int
    timeout: int
    retry_after: int
    early: int
    late: int
    left_in_batch: int
    retry_share: float
    most_retries: int
    retrying: int  # how many are yet to come back
    first_phase: int
    end_phase: int
    phase: int
    phase_end: int
    phase_key: np.uint64
    first_booking: int
    end_booking: int
    booking: int
    round_start: int
    round_length: int  # after which the bookings repeat
    notice: int  # the most by which anybody is early
    no_show: float
    overtime_until: int  # up to when overtime has been counted
    first_watched: int
    end_watched: int


class Phase(Record):
    """A stretch in which arrivals come at `pace` times their mean rate. Its length may follow a `law`."""

    pace: float
    length: int
    law: int


class BookedArrival(Record):
    """An appointment or a recorded arrival, with its first `RecordedVisit` if it has any."""

    time: int
    session_end: int
    recorded: int


class RecordedVisit(Record):
    """A customer's visits follow each other, and end with one whose station is NONE."""

    station: int
    priority: int
    travel: int
    work: int
    patience: int


class Task(Record):
    """What one class does at one station, and how many were `served`. After the stations comes the entry."""

    service: int
    patience: int
    first_route: int
    end_route: int
    served: int


class Route(Record):
    station: int
    cumulative_share: float


class Watched(Record):
    """A station to which a customer of a class brings so much `work`, for the control variates."""

    station: int
    work: float


class ShiftChange(Record):
    time: int
    pool: int
    on_duty: int


class Starter(Record):
    """A customer at `station` when the run begins, or a member of a population if that is NONE."""

    class_: int
    station: int


class Match(Record):
    """A node of the tournament of timers, which holds the earlier of its two children."""

    due: int
    timer: int


class Link(Record):
    """A customer's neighbours in a list, or its two children in a heap."""

    next: int
    previous: int


class RunClock(Record):
    """The simulation's counters and sizes."""

    now: int
    paused: bool  # because the customers or the log are almost full
    timers: int
    unused_timer: int
    spent_timer: int  # it has gone off, and is still in the tournament
    customers_made: int
    most_customers: int
    unused_customer: int
    cases: int
    logged: int
    most_logged: int
    shift: int
    shifts: int
    shift_round: int  # when the present round of shifts began
    cycle: int
    period: int
    periods: int
    period_round: int
    counted_until: int  # the areas are entered in advance up to this time
    followed: int  # those present who arrived before the last period
    batch: int
    measuring: int  # 0 during the warm-up, and then 1
    first_sums: int  # of the period and batch in hand
    stations: int
    classes: int
    rows: int  # stations, then pools, then classes
    priorities: int
    first_held_pool: int
    tick_mask: int  # a time is a whole number of ticks if it has none of these bits
    bin_scale: float
    bin_fineness: int
    bins: int


class Simulation(NamedTuple):
    """Laws are indices into the alias `tables` and their `means`."""

    clock: Any
    customers: np.ndarray
    links: np.ndarray  # those of the customers, and then the heads of the lists
    matches: np.ndarray
    subjects: np.ndarray  # what each timer is for; or the next unused timer
    stations: np.ndarray
    branches: np.ndarray
    lines: np.ndarray
    line_pools: np.ndarray
    pools: np.ndarray
    skills: np.ndarray
    paces: np.ndarray
    servers: np.ndarray
    shifts: np.ndarray
    sources: np.ndarray
    phases: np.ndarray
    bookings: np.ndarray
    recorded: np.ndarray
    starters: np.ndarray
    tasks: np.ndarray
    routes: np.ndarray
    watched: np.ndarray
    tables: np.ndarray
    means: np.ndarray
    period_ends: np.ndarray
    levels: np.ndarray  # for each row, the number that `Sums.area` integrates
    sums: np.ndarray
    counts: np.ndarray  # the bins of the histograms
    extents: np.ndarray
    atoms: np.ndarray
    log: np.ndarray
