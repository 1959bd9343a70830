# A line with small buffers, a machine that breaks down, an oven that takes batches, and rework.
version: 2
unit: min
stations:
  cut: {capacity: 3, service: "gamma(mean=1.6, sd=0.4)", next: drill}
  drill:
    capacity: 3
    when_full: hold
    service: "gamma(mean=1.7, sd=0.5)"
    breakdowns: {up: 90 min, down: "lognormal(mean=12, sd=8)"}
    next: oven
  oven: {capacity: 8, when_full: hold, batch: {min: 4, max: 6}, service: "deterministic(10)", next: inspect}
  inspect: {capacity: 3, when_full: hold, service: "gamma(mean=1.5, sd=0.8)", next: {rework: 0.08}}
  rework: {service: "lognormal(mean=12, sd=6)"}
customers:
  parts: {arrival: 60/h, enter: cut}  # more than the line can take, so that it never lacks material
