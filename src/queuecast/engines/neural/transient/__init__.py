"""The neural models of time-varying queues: their inputs, the chain that they steer, and their answers."""
