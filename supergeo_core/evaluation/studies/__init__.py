"""The paper's half-synthetic studies: real history, with tests of known iROAS laid over it.

In: a `Panel` and an `EvaluateConfig`. Out: an `Evaluation`.
"""
