"""Layers whose states are merged under the symmetries of what remains.

Two states have equally many completions if what remains of the model is the same up to relabelling.
After four rows of a Latin square, what remains is which values each column lacks, and the columns
and values can be renamed freely. That turns billions of states into a few hundred.

`cover.py` states the model, and `blocks.py` cuts it into layers. After each block, `naming.py` has
the group, and `block_kernel.py` picks an element that gives a state its name. Any element would be
exact, so hashes may guide that choice freely. A poor one only misses a merge.
"""
