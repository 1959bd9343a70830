# One counter with five people waiting when it opens: a quiet start, a bursty rush, then no more arrivals.
version: 1
unit: min
service: lognormal(mean=1, scv=2)
servers: 1
initial: 5
periods:
  - duration: 20
    arrival: exponential(mean=2)
  - duration: 25
    arrival: gamma(mean=0.9, scv=3)
  - duration: 15
    arrival: none
