# Every key is checked, and a mistyped one is named. docs/guides/workflow.md explains them.
scale: quick        # or: snakemake --cores all --config scale=NAME
seed: 1
results: results    # outputs go to <results>/<scale>/
labeller: numba     # or simpy, about 1,000 times slower
device: cpu         # or gpu, for training
max_job_hours: 24   # the most that any job asks of a cluster; longer training goes on in further jobs

# Paths of real logs. Studies leave out what is null.
datasets:
  taxi: null
  issues: null
  questions: null
  call_centre: null
  emergency: null
  production: null
  volumes: null
  loans_earlier: null
  loans_later: null

scales:
  # For the tests.
  smoke:
    systems:
      mg1:
        splits:
          train: {size: 400, shard_size: 400, effort: 300}
          taught: {size: 400, shard_size: 400, effort: 300, teacher: shape}
          validation: {size: 50, shard_size: 50, effort: 1000}
          test: {size: 50, shard_size: 50, effort: 1000}
          authors: {size: 30, shard_size: 30, effort: 1000}
        models:
          shape: {steps: 100, width: 32, depth: 1, batch_size: 64, learning_rate: 0.01, ship: true}
          moments-5: {moments: 5, taught: true, seeds: 2, steps: 100, width: 32, depth: 1, batch_size: 64, learning_rate: 0.01, ship: true}
      ggc:
        splits:
          train: {size: 1000, shard_size: 500, effort: 300}
          validation: {size: 100, shard_size: 100, effort: 1000}
          test: {size: 64, shard_size: 64, effort: 1000}
          grid: {size: 64, shard_size: 64, effort: 1000}
        search: {moments: 5, trials: 2, steps: 25, width: 32, depth: 1, batch_size: 64, learning_rate: 0.01}
        models:
          paper: {architecture: paper, moments: 4, steps: 25, batch_size: 64, learning_rate: 0.001}
        sweep: {moments: [4], ship: [4], searched: true, steps: 200, batch_size: 64}
      unequal:
        splits:
          train: {size: 400, shard_size: 400, effort: 300}
          validation: {size: 50, shard_size: 50, effort: 1000}
          test: {size: 32, shard_size: 32, effort: 1000}
        models:
          shape: {steps: 100, width: 32, depth: 1, batch_size: 64, learning_rate: 0.01, ship: true}
      station:
        domain: {max_servers: 50}
        splits:
          train: {size: 200, shard_size: 200, effort: 100}
          validation: {size: 30, shard_size: 30, effort: 300}
          test: {size: 30, shard_size: 30, effort: 300}
        models:
          shape: {steps: 40, width: 32, depth: 1, batch_size: 64, learning_rate: 0.005, ship: true}
      transient:
        domain: {max_horizon: 240}
        splits:
          train: {size: 160, shard_size: 160, effort: 300}
          validation: {size: 8, shard_size: 8, effort: 1000}
          test: {size: 5, shard_size: 5, effort: 2000}
        models:
          shape: {steps: 40, batch_size: 8, width: 32, learning_rate: 0.006, ship: true}
          moments-5: {moments: 5, start_from: shape, steps: 10, batch_size: 8, width: 32, learning_rate: 0.001, ship: true}
    studies:
      checks: {laws: 30, kernel_customers: 500000, simpy_customers: 10000}
      hunt: {queues: 1, customers: 200000}
      call_centre: {trials: 2, customers: 50000}
      case_study: {laws: 2, sample_sizes: [200, 2000], phases: 4}
      cost_example: {steps: 11, servers: [4, 7]}
      networks: {networks: 1, line_customers: 20000, logs: 1, cases: 300}
      rate: {runs: 2, mismatch_runs: 2, draws: 20, data_sets: 10, long_run: 10000}
      service: {synthetic: [H-PT, NH-PS], rows: 600, seeds: 1, effort: 0.1, draws: 4, paths: 10}
      transient: {capacities: 20, replications: 2000, samples: 2000, trials: 1}

  # Every stage, system and table, within 30 minutes on 2 cores.
  quick:
    systems:
      mg1:
        splits:
          train: {size: 30000, shard_size: 15000, effort: 6000}
          validation: {size: 500, shard_size: 500, effort: 20000}
          test: {size: 1000, shard_size: 1000, effort: 20000}
          authors: {size: 1000, shard_size: 1000, effort: 20000}
          wide: {size: 100, shard_size: 100, effort: 30000}
        models:
          shape: {steps: 5000, width: 96, depth: 4, learning_rate: 0.005, ship: true}
          paper: {architecture: paper, moments: 5, steps: 2000, batch_size: 128, learning_rate: 0.01, weight_decay: 0.00001}
        sweep: {moments: [2, 5], ship: [2, 5], start_from: shape, steps: 1000, width: 96, depth: 4}
      ggc:
        splits:
          train: {size: 12000, shard_size: 12000, effort: 1500}
          validation: {size: 400, shard_size: 400, effort: 20000}
          test: {size: 96, shard_size: 96, effort: 20000}
          authors: {size: 256, shard_size: 256, effort: 20000}
          grid: {size: 600, shard_size: 600, effort: 20000}
        search: {moments: 5, trials: 3, steps: 200, width: 64, batch_size: 256, learning_rate: 0.006}
        models:
          shape: {steps: 2000, width: 64, batch_size: 256, learning_rate: 0.006, ship: true}
          paper: {architecture: paper, moments: 4, steps: 500, batch_size: 128, learning_rate: 0.002, weight_decay: 0.00001}
        sweep: {moments: [2, 4], ship: [2, 4], searched: true, steps: 1000, batch_size: 256}
      unequal:
        splits:
          train: {size: 10000, shard_size: 10000, effort: 1000}
          validation: {size: 300, shard_size: 300, effort: 15000}
          test: {size: 96, shard_size: 96, effort: 15000}
          authors: {size: 192, shard_size: 192, effort: 15000}
          grid: {size: 360, shard_size: 360, effort: 15000}
        models:
          shape: {steps: 1500, width: 64, batch_size: 256, learning_rate: 0.006, ship: true}
          paper: {architecture: paper, moments: 4, steps: 500, batch_size: 128, learning_rate: 0.002, weight_decay: 0.00001}
        sweep: {moments: [2, 4], ship: [2, 4], steps: 1000, width: 64, batch_size: 256, learning_rate: 0.006}
      station:
        splits:
          train: {size: 6000, shard_size: 6000, effort: 1000}
          validation: {size: 200, shard_size: 200, effort: 15000}
          test: {size: 150, shard_size: 150, effort: 15000}
        models:
          shape: {steps: 1000, width: 64, batch_size: 256, learning_rate: 0.004, weight_decay: 0.1, ship: true}
        sweep: {moments: [2, 4], ship: [2, 4], start_from: shape, steps: 300, width: 64, batch_size: 256, learning_rate: 0.002}
      transient:
        splits:
          train: {size: 3000, shard_size: 3000, effort: 1000}
          validation: {size: 30, shard_size: 30, effort: 20000}
          test: {size: 10, shard_size: 10, effort: 50000}
          authors: {size: 20, shard_size: 20, effort: 50000}
          grid: {size: 150, shard_size: 150, effort: 20000}
          long: {size: 5, shard_size: 5, effort: 50000}
          wide: {size: 20, shard_size: 20, effort: 30000}
        models:
          shape: {steps: 900, batch_size: 16, width: 96, learning_rate: 0.006, ship: true}
          moments-5: {moments: 5, start_from: shape, steps: 200, batch_size: 16, width: 96, learning_rate: 0.001, ship: true}
          paper: {architecture: paper, moments: 4, steps: 100, batch_size: 16, depth: 4, learning_rate: 0.003, weight_decay: 0.00001}
    studies:
      checks: {laws: 500, kernel_customers: 5000000, simpy_customers: 50000}
      hunt: {queues: 2, customers: 5000000}
      call_centre: {trials: 28, customers: 500000}
      case_study: {laws: 15, sample_sizes: [200, 2000, 50000], phases: 20}
      cost_example: {steps: 101}
      networks: {networks: 1, line_customers: 500000, logs: 2, cases: 2000}
      rate: {runs: 15, mismatch_runs: 15, draws: 100, data_sets: 100, long_run: 300000}
      service: {rows: 12000, seeds: 1, effort: 0.25, draws: 16, paths: 500}
      transient: {capacities: 500, replications: 100000, samples: 50000, trials: 3}
      volumes: {months: 2, ahead: [1, 10], holidays: US}

  # The shipped models and results/published/, all from nothing.
  release:
    systems:
      mg1:
        splits:
          train: {size: 90000, shard_size: 30000, effort: 6000}
          validation: {size: 2000, shard_size: 2000, effort: 20000}
          test: {size: 1000, shard_size: 1000, effort: 20000}
          authors: {size: 2000, shard_size: 2000, effort: 20000}
          wide: {size: 200, shard_size: 200, effort: 30000}
        models:
          shape: {steps: 14000, width: 96, depth: 4, learning_rate: 0.004, ship: true}
          moments-5: {moments: 5, seeds: 3, steps: 16000, width: 96, depth: 4, learning_rate: 0.004, ship: true}
          moments-10: {moments: 10, start_from: moments-5, steps: 3000, width: 96, depth: 4, learning_rate: 0.0015, ship: true}
          moments-4: {moments: 4, start_from: moments-5, steps: 3000, width: 96, depth: 4, learning_rate: 0.0015, ship: true}
          moments-3: {moments: 3, start_from: moments-4, steps: 2500, width: 96, depth: 4, learning_rate: 0.002, ship: true}
          moments-2: {moments: 2, start_from: moments-3, steps: 2000, width: 96, depth: 4, learning_rate: 0.002, ship: true}
          paper: {architecture: paper, moments: 5, steps: 60000, batch_size: 128, learning_rate: 0.01, weight_decay: 0.00001}
      ggc:
        splits:
          train: {size: 300000, shard_size: 20000, effort: 3000}
          taught: {size: 900000, shard_size: 100000, effort: 3000, teacher: shape}
          validation: {size: 1000, shard_size: 1000, effort: 25000}
          test: {size: 640, shard_size: 640, effort: 25000}
          authors: {size: 640, shard_size: 640, effort: 25000}
          extreme: {size: 320, shard_size: 320, effort: 25000}
          grid: {size: 6000, shard_size: 6000, effort: 15000}
        models:
          shape: {steps: 18000, batch_size: 1024, width: 96, depth: 4, learning_rate: 0.004, weight_decay: 0.05, ship: true}
          moments-4: {moments: 4, taught: true, seeds: 3, steps: 10000, batch_size: 1024, width: 96, depth: 4, learning_rate: 0.005, weight_decay: 0.03, ship: true}
          moments-5: {moments: 5, taught: true, start_from: moments-4, steps: 20000, batch_size: 1024, width: 96, depth: 4, learning_rate: 0.003, weight_decay: 0.03, ship: true}
          moments-10: {moments: 10, taught: true, start_from: moments-5, steps: 6000, width: 96, depth: 4, learning_rate: 0.001, weight_decay: 0.03, ship: true}
          moments-3: {moments: 3, taught: true, start_from: moments-4, steps: 2500, width: 96, depth: 4, learning_rate: 0.002, weight_decay: 0.03, ship: true}
          moments-2: {moments: 2, taught: true, start_from: moments-3, steps: 2000, width: 96, depth: 4, learning_rate: 0.002, weight_decay: 0.03, ship: true}
          paper: {architecture: paper, moments: 4, taught: true, steps: 20000, batch_size: 128, learning_rate: 0.001, weight_decay: 0.00001}
      unequal:
        splits:
          train: {size: 140000, shard_size: 20000, effort: 2500}
          taught: {size: 600000, shard_size: 100000, effort: 2500, teacher: shape-refined}
          validation: {size: 800, shard_size: 800, effort: 25000}
          test: {size: 480, shard_size: 480, effort: 25000}
          authors: {size: 480, shard_size: 480, effort: 25000}
          extreme: {size: 320, shard_size: 320, effort: 25000}
          grid: {size: 3600, shard_size: 3600, effort: 20000}
        models:
          # The whole-law model. It keeps the name by which users' configurations `reuse` it.
          shape-refined: {steps: 12000, batch_size: 1024, width: 96, depth: 4, learning_rate: 0.004, weight_decay: 0.1, ship: true}
          moments-4: {moments: 4, taught: true, seeds: 3, steps: 12000, batch_size: 1024, width: 96, depth: 4, learning_rate: 0.005, weight_decay: 0.03, ship: true}
          moments-5: {moments: 5, taught: true, start_from: moments-4, steps: 8000, batch_size: 1024, width: 96, depth: 4, learning_rate: 0.002, weight_decay: 0.03, ship: true}
          moments-10: {moments: 10, taught: true, start_from: moments-5, steps: 6000, width: 96, depth: 4, learning_rate: 0.001, weight_decay: 0.03, ship: true}
          moments-3: {moments: 3, taught: true, start_from: moments-4, steps: 2500, width: 96, depth: 4, learning_rate: 0.002, weight_decay: 0.03, ship: true}
          moments-2: {moments: 2, taught: true, start_from: moments-3, steps: 2000, width: 96, depth: 4, learning_rate: 0.002, weight_decay: 0.03, ship: true}
          paper: {architecture: paper, moments: 4, taught: true, steps: 20000, batch_size: 128, learning_rate: 0.001, weight_decay: 0.00001}
      transient:
        domain: {paper_share: 0.6}
        splits:
          train: {size: 50000, shard_size: 5000, effort: 3000}
          validation: {size: 300, shard_size: 300, effort: 30000}
          test: {size: 50, shard_size: 50, effort: 200000}
          authors: {size: 60, shard_size: 60, effort: 200000}
          grid: {size: 150, shard_size: 150, effort: 100000}
          long: {size: 15, shard_size: 15, effort: 200000}
          wide: {size: 60, shard_size: 60, effort: 60000}
          day: {size: 4, shard_size: 4, effort: 40000}
        models:
          shape: {steps: 18000, batch_size: 32, learning_rate: 0.002, weight_decay: 0.03, ship: true}
          moments-5: {moments: 5, start_from: shape, steps: 14000, batch_size: 32, learning_rate: 0.0007, weight_decay: 0.03, ship: true}
          paper: {architecture: paper, moments: 4, steps: 12000, batch_size: 16, depth: 4, learning_rate: 0.003, weight_decay: 0.00001}
      station:
        splits:
          train: {size: 80000, shard_size: 20000, effort: 3500}
          validation: {size: 1000, shard_size: 1000, effort: 50000}
          test: {size: 500, shard_size: 500, effort: 80000}
        models:
          shape: {seeds: 3, steps: 9000, width: 128, depth: 4, learning_rate: 0.004, weight_decay: 0.1, ship: true}
          moments-5: {moments: 5, start_from: shape, steps: 2000, width: 128, depth: 4, learning_rate: 0.0015, weight_decay: 0.1, ship: true}
          moments-3: {moments: 3, start_from: moments-5, steps: 1200, width: 128, depth: 4, learning_rate: 0.0015, weight_decay: 0.1, ship: true}
          moments-2: {moments: 2, start_from: moments-3, steps: 1200, width: 128, depth: 4, learning_rate: 0.0015, weight_decay: 0.1, ship: true}
    studies:
      checks: {laws: 3000, kernel_customers: 50000000, simpy_customers: 200000}
      hunt: {queues: 15, customers: 20000000}
      call_centre: {trials: 280, customers: 5000000}
      case_study: {laws: 100, sample_sizes: [200, 1000, 5000, 50000], phases: 20}
      cost_example: {steps: 201}
      networks: {networks: 8, line_customers: 10000000, logs: 25, cases: 4000}
      rate: {runs: 100, mismatch_runs: 50, draws: 100, data_sets: 500, long_run: 4000000}
      service: {rows: 100000, seeds: 3, one_seed: [H-PT, issues, questions], effort: 1, draws: 32, paths: 2000}
      transient: {capacities: 500, replications: 500000, samples: 50000, trials: 8}
      volumes: {months: 2, ahead: [1, 10], holidays: US}

  # The papers' own sizes and search budgets, for a cluster. An effort of 1,500,000 is about 60 million
  # customers a queue.
  paper:
    systems:
      mg1:
        splits:
          train: {size: 1200000, shard_size: 20000, effort: 100000}
          validation: {size: 60000, shard_size: 10000, effort: 1500000}
          test: {size: 60000, shard_size: 20000, effort: 1500000}
          authors: {size: 60000, shard_size: 20000, effort: 1500000}
          wide: {size: 6000, shard_size: 1000, effort: 1500000}
        search: {moments: 5, trials: 100, steps: 20000}
        models:
          shape: {steps: 300000, searched: true, ship: true}
          paper: {architecture: paper, moments: 5, steps: 2812500, batch_size: 128, learning_rate: 0.01, weight_decay: 0.00001}
        sweep: {moments: [2, 3, 4, 5, 6, 7, 8, 9, 10], ship: [2, 3, 4, 5, 10], searched: true, steps: 300000}
      ggc:
        splits:
          train: {size: 500000, shard_size: 1000, effort: 1500000}
          validation: {size: 50000, shard_size: 1000, effort: 1500000}
          test: {size: 48000, shard_size: 960, effort: 1500000}
          authors: {size: 48000, shard_size: 960, effort: 1500000}
          grid: {size: 6000, shard_size: 1000, effort: 1500000}
        search: {moments: 5, trials: 200, steps: 20000}
        models:
          shape: {steps: 300000, searched: true, ship: true}
          paper: {architecture: paper, moments: 4, steps: 1200000, batch_size: 128, learning_rate: 0.001, weight_decay: 0.00001}
        sweep: {moments: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], ship: [2, 3, 4, 5, 10], searched: true, steps: 300000}
      unequal:
        splits:
          train: {size: 500000, shard_size: 1000, effort: 1500000}
          validation: {size: 50000, shard_size: 1000, effort: 1500000}
          test: {size: 48000, shard_size: 960, effort: 1500000}
          authors: {size: 48000, shard_size: 960, effort: 1500000}
          grid: {size: 3600, shard_size: 900, effort: 1500000}
        search: {moments: 5, trials: 200, steps: 20000}
        models:
          shape: {steps: 300000, searched: true, ship: true}
          paper: {architecture: paper, moments: 4, steps: 1200000, batch_size: 128, learning_rate: 0.001, weight_decay: 0.00001}
        sweep: {moments: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], ship: [2, 3, 4, 5, 10], searched: true, steps: 300000}
      station:
        splits:
          train: {size: 1000000, shard_size: 2000, effort: 300000}
          validation: {size: 30000, shard_size: 500, effort: 1500000}
          test: {size: 30000, shard_size: 500, effort: 1500000}
        search: {moments: 5, trials: 100, steps: 20000}
        models:
          shape: {steps: 300000, searched: true, ship: true}
        sweep: {moments: [2, 3, 4, 5, 6, 7, 8, 9, 10], ship: [2, 3, 4, 5, 10], searched: true, steps: 300000}
      transient:
        domain: {paper_share: 0.5}
        splits:
          train: {size: 720000, shard_size: 4000, effort: 20000}
          validation: {size: 36000, shard_size: 4000, effort: 20000}
          test: {size: 7500, shard_size: 250, effort: 500000}
          authors: {size: 7500, shard_size: 250, effort: 500000}
          grid: {size: 1500, shard_size: 250, effort: 500000}
          long: {size: 1500, shard_size: 100, effort: 500000}
          wide: {size: 1500, shard_size: 150, effort: 500000}
          day: {size: 100, shard_size: 10, effort: 500000}
        models:
          shape: {steps: 400000, batch_size: 64, width: 192, learning_rate: 0.002, weight_decay: 0.01, ship: true}
          moments-5: {moments: 5, start_from: shape, steps: 100000, batch_size: 64, width: 192, learning_rate: 0.0005, ship: true}
        sweep: {architecture: paper, moments: [1, 2, 3, 4, 5], steps: 1350000, searched: true, batch_size: 32, depth: 4, learning_rate: 0.001, weight_decay: 0.00001}
        search: {architecture: paper, moments: 4, trials: 500, steps: 100000, batch_size: 32, depth: 4, learning_rate: 0.001, weight_decay: 0.00001}
    studies:
      checks: {laws: 60000, kernel_customers: 1000000000, simpy_customers: 10000000}
      hunt: {queues: 400, customers: 1000000000}
      call_centre: {trials: 5000, customers: 50000000}
      case_study: {laws: 1000, sample_sizes: [200, 500, 1000, 2000, 5000, 10000, 20000, 50000], phases: 20}
      cost_example: {steps: 201}
      networks: {networks: 300, line_customers: 1000000000, logs: 500, cases: 10000}
      rate: {runs: 1000, mismatch_runs: 500, draws: 1000, data_sets: 2000, long_run: 10000000}
      service: {rows: 5000000, seeds: 3, effort: 50, draws: 100, paths: 100000}
      transient: {capacities: 500, replications: 10000000, samples: 50000, trials: 100}
      volumes: {months: 2, ahead: [1, 10], holidays: US}
