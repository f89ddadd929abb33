"""The merging engine: layers whose states are merged by symmetry. See `states/merging/`."""

from collections.abc import Sequence
from contextlib import closing
from functools import cache

from ipcount.engines.offer import Offer, as_float, immediate
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.kernels import compiler
from ipcount.numerals import brief
from ipcount.runtime.pace import Work, startup
from ipcount.runtime.progress import Progress
from ipcount.runtime.runner import Runner
from ipcount.states.layers import within_memory
from ipcount.states.merging import block_kernel
from ipcount.states.merging.blocks import cuts_of
from ipcount.states.merging.course import Course
from ipcount.states.merging.cover import Cover, require_few_values
from ipcount.states.merging.survey import Forecast, best_of, solutions_of
from ipcount.states.packed import PackedLayer, Step, Stepper
from ipcount.states.presolve import reduced
from ipcount.states.remote import in_pieces, is_worth_sending
from ipcount.states.storage import LayerStore
from ipcount.turns import reserve

NAME = "merging"
NEEDS_SYMMETRY = True  # without it, other engines are the quicker
_FIRST_LOOK, _BLOCK = 1e5, Work(steps=3e5)
_PROMISING_GROUP, _SURVEYED_SHARE = 10**5, 0.3
_TRANSITION_SECONDS = 2e-8  # of a plain one, as usual
_STATE_BYTES = 300
_MANY = 1e30
_ROOM = 3  # times the states that a layer is estimated to have


def planning(instance: Instance) -> Work:
    statement = instance.statement
    return Work(steps=_FIRST_LOOK + 100 * statement.members + 600 * len(statement.constraints))


def offer_count(instance: Instance, t: int) -> Offer[int]:
    if (ground := instance.ground(t)) is not None:
        require_few_values(high - low for low, high in ground.ranges)
    problem = ground and reduced(ground, frozenset())
    if not (cover := problem and Cover.of(problem)):
        return immediate(NAME, 0)
    if not cover.uses:
        return immediate(NAME, 1)
    if not compiler.enabled():
        raise InapplicableError("it runs only compiled")
    cover, orders = cover.without_twins()
    cuts = cuts_of(cover) or ([] if NEEDS_SYMMETRY else [[list(range(len(cover.uses)))]])
    courses, identity = [Course(cover, blocks) for blocks in cuts], [NAME, instance.statement, t]

    @cache
    def surveyed() -> tuple[Course, list[Forecast]]:
        if not (best := courses and best_of(courses, NEEDS_SYMMETRY)):
            raise InapplicableError("it finds no layers with symmetries")
        return best

    def cost() -> tuple[Work, float]:
        forecasts = surveyed()[1]
        widest = max((forecast.children for forecast in forecasts), default=0)
        return Work(timed=sum(forecast.total for forecast in forecasts)), _STATE_BYTES * widest

    def count(runner: Runner) -> int:
        chosen, forecasts = surveyed()
        blocks = runner.recall([identity, "blocks"], lambda: chosen.blocks)
        course = chosen if blocks == chosen.blocks else Course(cover, blocks)
        known, store = forecasts * (course is chosen), LayerStore(runner, identity, course.layout)
        with within_memory(NAME, t, runner), runner.progress(f"{NAME}, t = {brief(t)}", 0) as shown:
            shown.solutions = min(as_float(orders) * solutions_of(forecasts), _MANY)
            return orders * _last_layer(course, known, store, runner, shown).ways().sum()

    def run(runner: Runner) -> int:
        return runner.recall(identity, lambda: count(runner))

    survey = _BLOCK * sum(map(len, cuts)) + startup(block_kernel.expand_block)
    if courses and cover.group_order() >= _PROMISING_GROUP:
        # So large a group seldom loses, and the survey is then the first part of the job.
        return Offer(NAME, run, survey * _SURVEYED_SHARE, survey=cost)
    reserve(survey.rough if courses else 0)
    work, memory = cost()
    return Offer(NAME, run, parallel=work, memory=memory)


def _last_layer(
    course: Course,
    forecasts: Sequence[Forecast],
    store: LayerStore,
    runner: Runner,
    progress: Progress,
) -> PackedLayer:
    """Progress is counted in seconds, as the forecasts have them."""
    start, layer = store.latest() or course.start
    by_block = dict(enumerate(forecasts, course.start[0]))
    forecast = unknown = Forecast(1.0, _TRANSITION_SECONDS, 0.0, 0.0)

    def advanced(transitions: float) -> None:
        progress.advance(transitions * forecast.seconds)

    with closing(Stepper(course.words, runner.budget.max_memory, runner.jobs, advanced)) as stepper:
        for k in range(start, len(course.blocks)):
            stage, forecast = course.stage(k), by_block.get(k, unknown)._replace(parents=len(layer))
            left = forecast.total + sum(own.total for j, own in by_block.items() if j > k)
            progress.expect(left)
            if any(own.at_least for j, own in by_block.items() if j >= k):
                progress.bound_below(left)
            effort = (1 + forecast.successors) * forecast.seconds / _TRANSITION_SECONDS
            step = Step(stage.expander, stage.most, effort, _ROOM * forecast.children)
            layer = stage.weighted(layer)
            if runner.client and is_worth_sending(layer, step):
                layer = in_pieces(layer, [step], stepper, runner)
            else:
                layer = stepper.advance(layer, step)
            if not len(layer):
                break
            if store.is_due():
                store.save(k + 1, layer)
    return layer
