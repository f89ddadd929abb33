"""Unbiased estimates of counts, by annealing and by sampling paths of the search tree.

`simplifying`, `arrangements`, `energy` and `moves` turn a statement into tables, on which
`annealing` runs. `paths` is the second method. `series` collects independent runs of one method,
`summary` says what they show, and `campaign` shares the work between the methods.
"""
