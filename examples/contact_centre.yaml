# Three kinds of call and a chat, served by teams with different skills. Callers hang up, and some ring again.
version: 2
unit: min
pools:
  sellers: {servers: {"08:00": 5, "10:00": 7, "16:00": 5, "18:30": 0}, serves: [sales], rest: 30 s}
  helpers: {servers: {"08:00": 7, "10:00": 9, "16:00": 6, "18:30": 0}, serves: [support], rest: 30 s}
  bilingual:
    servers: {"08:00": 3, "10:00": 3, "16:00": 3, "18:30": 0}
    serves: {spanish: 1, sales: 2, support: 2}
    rest: 30 s
    cost: 1.2
  chatters: {servers: {"08:00": 3, "18:30": 0}, serves: [chat], at_once: 3, slowdown: [1, 1.3, 1.7], fixed: true}
stations:
  sales: {service: "lognormal(mean=4, sd=3)", patience: 3 min}
  support: {service: "lognormal(mean=6, sd=5)", patience: 4 min}
  spanish: {service: "lognormal(mean=6, sd=5)", patience: 4 min}
  chat: {service: "gamma(mean=8, sd=5)", patience: 5 min}
customers:
  buyers: {arrival: {"08:00": 55/h, "10:00": 90/h, "16:00": 50/h, "18:00": 0}, enter: sales}
  owners:
    arrival: {"08:00": 55/h, "10:00": 80/h, "16:00": 45/h, "18:00": 0}
    enter: {support: 0.85, spanish: 0.15}
    retry: {share: 60%, after: "uniform(1, 10)", most: 2}
  visitors: {arrival: {"08:00": 28/h, "18:00": 0}, enter: chat}
