# An emergency department. Major cases need a bed, and those who are admitted keep it until a ward takes them.
version: 2
unit: min
pools:
  doctors: {servers: {"08:00": 5, "22:00": 3}, serves: {majors: 1, minors: 2}, rest: 3 min, cost: 4}
  beds: {servers: 11, held: [majors, boarding]}
stations:
  triage: {servers: 2, service: "lognormal(mean=5, sd=3)", next: {majors: 0.45, minors: 0.55}, cost: 2}
  majors: {service: "gamma(mean=35, sd=25)", next: {boarding: 0.6}}
  minors: {service: "gamma(mean=12, sd=8)", patience: 5 h}
  boarding: {servers: unlimited, service: "lognormal(mean=180, sd=140)"}
customers:
  patients: {arrival: {"00:00": 4/h, "08:00": 12/h, "14:00": 10/h, "22:00": 6/h}, enter: triage}
