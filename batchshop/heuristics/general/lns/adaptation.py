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


class Option(Record):
    value: float
    prior: float  # its weight before anything is known; 0 fills a short row
    threshold: float  # the chance of drawing it or one before it
    tries: float
    work: float
    gain: float


class Choices(NamedTuple):
    options: Table[Option]  # by choice, then option
    drawn: Ints  # by choice, for the present move; -1 if it has not come up


def choices_of(priors: Sequence[Mapping[float, float]]) -> Choices:
    """From each choice's values, with their weights."""
    options = Option.table((len(priors), max(map(len, priors))))
    for choice, own in enumerate(priors):
        options["value"][choice, : len(own)] = list(own)
        options["prior"][choice, : len(own)] = list(own.values())
    choices = Choices(options, np.full(len(priors), -1))
    adapt(choices)
    return choices


def adapt(choices: Choices) -> None:
    options = choices.options
    prior, work = options["prior"], options["work"]
    merit = prior * (options["gain"] + 1e-9 * options["gain"].max() + 1e-300) / (work + 1)
    share = _EXPLORED * _normalised(prior) + (1 - _EXPLORED) * _normalised(merit)
    options["threshold"] = _normalised(share * (options["tries"] + 1) / (work + 100)).cumsum(axis=1)
    options["threshold"][options["threshold"] > 1 - 1e-9] = 1.0
    for figure in ("tries", "work", "gain"):
        options[figure] *= _MEMORY


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)


@subkernel
def draw(choices: Choices, stream: Stream, choice: int) -> float:
    chance, option = uniform(stream), 0
    while choices.options[choice, option].threshold <= chance:
        option += 1
    choices.drawn[choice] = option
    return choices.options[choice, option].value


@subkernel
def credit(choices: Choices, work: int, gain: float) -> None:
    """To the options that the move has drawn."""
    for choice in range(len(choices.drawn)):
        if choices.drawn[choice] >= 0:
            option = choices.options[choice, choices.drawn[choice]]
            option.tries, option.work, option.gain = (
                option.tries + 1,
                option.work + work,
                option.gain + gain,
            )
            choices.drawn[choice] = -1
