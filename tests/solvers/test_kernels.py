"""Each use that we make of Numba's internals, so that an upgrade that breaks one shows."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from batchshop.solvers.kernels import cache
from batchshop.solvers.kernels.compiled import kernel, out_of_line, subkernel
from batchshop.solvers.kernels.naming import types_digest
from batchshop.solvers.kernels.records import Record
from batchshop.solvers.kernels.references import by_reference

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture(autouse=True)
def _nothing_is_saved(monkeypatch):
    monkeypatch.setattr(cache, "writable_folder", lambda: None)


class Rules(NamedTuple):
    may_wait: bool


class PlainRules(Rules):
    OFF = ("may_wait",)


class Floor(NamedTuple):
    rules: Rules
    unrelated: Rules
    counts: np.ndarray


class Load(Record):
    may_wait: bool


@subkernel
def _rare(floor):
    return floor.counts[0]


@subkernel
def _switched(floor, loads):
    rules = floor.rules
    own = _rare(floor) if rules.may_wait else 0
    return own + 10 * floor.unrelated.may_wait + 100 * loads[0].may_wait


@kernel
def _with_switches(floor, loads):
    return _switched(by_reference(floor), loads)


def test_a_switch_is_folded_on_the_state_that_declares_it_and_on_no_other():
    loads, counts = Load.table(1, may_wait=True), np.array([1])
    assert _with_switches(Floor(PlainRules(False), Rules(True), counts), loads) == 110
    assert not _rare.dispatcher.overloads
    assert _with_switches(Floor(Rules(True), Rules(True), counts), loads) == 111
    assert _rare.dispatcher.overloads


@out_of_line
def _count(floor, amount):
    floor.counts[0] += amount


@kernel
def _count_twice(floor):
    _count(by_reference(floor), 1)
    _count(by_reference(floor), np.int32(2))


def test_a_reference_reaches_its_states_arrays_through_one_subkernel_that_is_only_linked():
    floor = Floor(Rules(True), Rules(True), np.array([4]))
    _count_twice(floor)
    assert floor.counts[0] == 7
    (compiled,) = _count.dispatcher.overloads.values()
    assert "define" not in compiled.library.get_llvm_str()
    assert "noinline" in str(compiled.library._get_module_for_linking())


def test_symbols_are_named_by_their_types_and_by_no_counter():
    _count_twice(Floor(Rules(True), Rules(True), np.array([4])))
    for dispatcher in (_count.dispatcher, _count_twice):
        ((kinds, compiled),) = dispatcher.overloads.items()
        assert types_digest(kinds) in compiled.fndesc.mangled_name


def test_states_that_numba_names_alike_have_different_digests():
    alike = [NamedTuple("Pair", [(name, int) for name in names]) for names in ("ab", "ba")]
    first, second = (numba.typeof(kind(1, 2)) for kind in alike)
    assert str(first) == str(second)
    assert types_digest([first]) != types_digest([second])
