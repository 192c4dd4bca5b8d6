"""Adaptive choice, as in ALNS: each option of a move gets work in step with what it has gained."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.randomness import Stream, uniform
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Record, Table

_EXPLORED = 0.15  # the share of the work that is spread evenly, whatever has been gained
_MEMORY = 0.93  # the share of the figures that outlasts an update
_FIRST_WORK = 100  # a guess of a try's work, which counts as one more try
_TINY = 1e-9  # a share that only keeps sums and divisions safe


class Option(Record):
    """One value that a choice can take, with what the moves that drew it have brought of late."""

    value: float
    prior: float  # its weight before anything is known; 0 fills a short row
    threshold: float  # the chance of drawing it or one before it
    tries: float  # how many moves drew it
    work: float  # their total
    gain: float  # by how much they lowered the cost


class Choices(NamedTuple):
    """The choices that make up a move, each a roulette wheel of options."""

    options: Table[Option]  # by choice, then option
    drawn: Ints  # by choice, for the present move; -1 if it has not come up


def choices_of(priors: Sequence[Mapping[float, float]]) -> Choices:
    """Returns new choices, from each one's values and their prior weights."""
    options = Option.table((len(priors), max(map(len, priors))))
    for choice, own in enumerate(priors):
        options["value"][choice, : len(own)] = list(own)
        options["prior"][choice, : len(own)] = list(own.values())
    choices = Choices(options, np.full(len(priors), -1))
    adapt(choices)
    return choices


def adapt(choices: Choices) -> None:
    """Sets the options' chances anew from their figures, and lets those figures fade."""
    options = choices.options
    prior, work, gain = options["prior"], options["work"], options["gain"]
    merit = prior * (gain + _TINY * gain.max() + 1e-300) / (work + 1)  # never 0 for all
    share_of_work = _EXPLORED * _normalised(prior) + (1 - _EXPLORED) * _normalised(merit)
    chance = _normalised(share_of_work * (options["tries"] + 1) / (work + _FIRST_WORK))
    threshold = chance.cumsum(axis=1)
    options["threshold"] = np.where(threshold > 1 - _TINY, 1.0, threshold)
    for figure in ("tries", "work", "gain"):
        options[figure] *= _MEMORY


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)


@subkernel
def draw(choices: Choices, stream: Stream, choice: int) -> float:
    """Draws an option of a choice for the present move, and returns its value."""
    chance, option = uniform(stream), 0
    while choices.options[choice, option].threshold <= chance:
        option += 1
    choices.drawn[choice] = option
    return choices.options[choice, option].value


@subkernel
def credit(choices: Choices, work: int, gain: float) -> None:
    """Books a finished move's work and gain to the options that it has drawn."""
    for choice in range(len(choices.drawn)):
        if choices.drawn[choice] >= 0:
            option = choices.options[choice, choices.drawn[choice]]
            option.tries += 1
            option.work += work
            option.gain += gain
            choices.drawn[choice] = -1
