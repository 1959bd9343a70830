# One small system type with one model, and no studies: every stage of the workflow in under a minute.
scales:
  tiny:
    systems:
      ggc:
        splits:
          train: {size: 80, shard_size: 40, effort: 100}
          validation: {size: 20, shard_size: 20, effort: 100}
          test: {size: 32, shard_size: 32, effort: 100}
        models:
          shape: {steps: 100, width: 16, depth: 1, batch_size: 32, ship: true}
