# A doctor's morning: a booking every quarter of an hour, with no-shows and with patients who come early or late.
version: 2
unit: min
stations:
  doctor: {servers: {"09:00": 1, "18:00": 0}, service: "lognormal(mean=14, sd=7)"}
customers:
  patients:
    appointments: {first: "09:00", last: "12:45", every: 15 min, no_shows: 10%, early: 8 min, late: 3 min}
