"""Dynamic programming over the variables of a statement at one t.

The variables get their values one at a time. A *state* is what the constraints must remember of the
values so far, and a *layer* is all states after so many variables, each with the number of ways to
reach it. For x + y + z = 2, the layer after x and y has the states "2, 1 or 0 is still needed",
with 1, 2 and 3 ways.

`kinds/` says what each constraint remembers, `schedule.py` picks the order, and `program.py` makes
a *move* for each variable. `layers.py` builds the layers, and `folds/` reads answers from them.
"""
