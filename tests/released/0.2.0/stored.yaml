# The run whose results are kept in files.zip: the system type that was new, and one with a search.
scale: stored
scales:
  stored:
    systems:
      ggc:
        splits:
          train: {size: 20, shard_size: 20, effort: 100}
          validation: {size: 10, shard_size: 10, effort: 100}
          test: {size: 32, shard_size: 32, effort: 100}
        search: {moments: 3, trials: 2, steps: 25, width: 8, depth: 1, batch_size: 8}
        models:
          moments-3: {moments: 3, searched: true, steps: 25, batch_size: 8, ship: true}
      station:
        domain: {max_servers: 20}
        splits:
          train: {size: 8, shard_size: 8, effort: 100}
          validation: {size: 4, shard_size: 4, effort: 100}
          test: {size: 8, shard_size: 8, effort: 100}
        models:
          shape: {steps: 5, width: 8, depth: 1, batch_size: 4, ship: true}
