pools:
  support: {serves: [Support]}
  sales: {serves: [Sales]}
  both: {serves: {Sales: 1, Support: 2}, cost: 1.05}
queues:
  Support: {patience: 3 min, retry: {share: 40%, after: 10 min}}
  Sales: {patience: 2 min}
