# Bursts of requests meet four web servers, ask a cache and a database at once, and are rendered.
version: 2
unit: ms
pools:
  connections: {servers: 12, held: [database]}
stations:
  web:
    copies: 4
    balance: random
    servers: 2
    discipline: shared
    service: "lognormal(mean=20, sd=20)"
    next: fetch
  fetch: {parallel: [cache, database], next: render}
  cache: {servers: unlimited, service: "gamma(mean=2, sd=1)"}
  database: {servers: 6, discipline: shared, service: "lognormal(mean=12, sd=12)"}
  render: {servers: unlimited, service: "gamma(mean=5, sd=2)"}
customers:
  requests:
    arrival: "mmpp(rates=[150/s, 380/s], stays=[20 s, 4 s])"
    enter: web
    timeout: 2 s
    retry: {share: 1, after: "uniform(500, 1500)", most: 1}
