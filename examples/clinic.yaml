version: 1
unit: min
stations:
  reception:
    servers: 2
    service: lognormal(mean=5, sd=4)
    next: {doctor: 0.85}  # the rest leave
  doctor:
    servers: 4
    service: gamma(mean=14, sd=10)
    next: {x-ray: 0.25}
    cost: 4  # of a server, for `staff`
  x-ray:
    service: gamma(mean=12, sd=5)
    next: doctor
    cost: 2
customers:
  urgent:
    arrival: 2/h
    enter: reception
    priority: 1
    service: {doctor: "gamma(mean=22, sd=20)"}
  routine:
    arrival: 9/h
    enter: reception
    priority: 2
    patience: {reception: 30 min}
