"""The reference engine: CP-SAT enumerates the solutions of the model.

It has two ways, which take turns. `whole` is one search that keeps all it learns, for solutions
that are few and hard to find. `boxes` cuts the search up, for solutions that are many.
"""

NAME = "cpsat"
