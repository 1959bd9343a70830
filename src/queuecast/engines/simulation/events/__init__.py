"""The event simulator, which serves any operation by taking its events in order of time.

`setup` lays an operation out as the `records` that the compiled steps work on. `loop` takes the next event
from `timers` and calls its step: those of `sources` bring customers, those of `visits` move them from station
to station, and those of `pools` and `sharing` give them servers. `tallies` counts what happens. A `stream` is
one such simulation, `runs` combines streams until the answer is precise, and `figures` makes the result.
"""
