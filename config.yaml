scale: quick
seed: 1
scales:
  release:
    systems:
      mg1:
        splits:
          train: {size: 120000, shard_size: 20000, effort: 10000}
          validation: {size: 4000, shard_size: 4000, effort: 100000}
          test: {size: 6000, shard_size: 6000, effort: 100000}
          wide: {size: 1000, shard_size: 1000, effort: 200000}
        models:
          shape: {steps: 30000, ship: true}
      ggc:
        splits:
          train: {size: 400000, shard_size: 20000, effort: 3500}
          validation: {size: 3000, shard_size: 1500, effort: 70000}
          test: {size: 3200, shard_size: 1600, effort: 70000}
          grid: {size: 6000, shard_size: 1500, effort: 100000}
        models:
          shape: {steps: 30000, ship: true}
      unequal:
        splits:
          train: {size: 240000, shard_size: 20000, effort: 2500}
          validation: {size: 2000, shard_size: 1000, effort: 50000}
          test: {size: 1920, shard_size: 960, effort: 50000}
          grid: {size: 3600, shard_size: 1200, effort: 80000}
        models:
          shape: {steps: 30000, ship: true}
