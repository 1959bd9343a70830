# The run whose results are kept in files.zip.
scale: stored
scales:
  stored:
    systems:
      mg1:
        splits:
          train: {size: 12, shard_size: 12, effort: 100}
          validation: {size: 8, shard_size: 8, effort: 100}
          test: {size: 8, shard_size: 8, effort: 100}
        models:
          shape: {steps: 25, width: 8, depth: 1, batch_size: 8, ship: true}
      ggc:
        splits:
          train: {size: 20, shard_size: 20, effort: 100}
          validation: {size: 10, shard_size: 10, effort: 100}
          test: {size: 32, shard_size: 32, effort: 100}
        search: {moments: 3, trials: 2, steps: 25, width: 8, depth: 1, batch_size: 8}
        models:
          moments-3: {moments: 3, searched: true, steps: 25, batch_size: 8, ship: true}
      transient:
        domain: {max_horizon: 60}
        splits:
          train: {size: 4, shard_size: 4, effort: 100}
          validation: {size: 2, shard_size: 2, effort: 100}
          test: {size: 2, shard_size: 2, effort: 100}
        models:
          shape: {steps: 3, batch_size: 2, width: 8, depth: 1, ship: true}
