"""Picks one row of each orbit, from rows that hold the values of a statement's variables."""

from dataclasses import replace

from ipcount.errors import TooLargeError
from ipcount.geometry.rows import narrowed
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.numerals import decimal
from ipcount.options import Settings
from ipcount.solving.groups import Groups
from ipcount.symmetry.images import are_least


class Representatives:
    """The group is the one that `--up-to-symmetry` uses, on all dilates of a homogeneous system."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        dilates = Instance(replace(instance.statement, uses_t=True))
        with settings.runner() as runner:
            groups = Groups(dilates, settings.group, settings.engines, runner)
            self._action = runner.finish(lambda: groups.reported(groups.at(None)))
        if (order := self._action.group.order) > MAX_RANGE_LENGTH:
            raise TooLargeError(f"the group has {decimal(order)} elements, too many to list")

    def among(self, rows: Array) -> Array:
        cells = narrowed(rows[:, list(self._action.points)])
        return rows[are_least(cells, self._action.group.elements)]
