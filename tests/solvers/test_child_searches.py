"""A side problem's search keeps its own plans, and ends with its parent."""

from batchshop.solvers.search import Search


def test_a_childs_plans_and_bounds_are_its_own():
    parent = Search(float, seed=7)
    child = parent.child(lambda plan: -plan + 10)
    child.offer(4)
    child.prove(6)
    assert (child.closed, child.seed) == (True, 7)
    assert (parent.best, parent.bound, parent.stopped) == (None, 0, False)


def test_a_child_ends_on_its_condition_and_leaves_its_parent_running():
    parent = Search(float)
    child = parent.child(float, until=lambda own: own.best is not None)
    assert not child.stopped
    child.offer(3)
    assert (child.stopped, child.view("other").stopped, parent.stopped) == (True, True, False)


def test_whatever_ends_a_search_ends_its_descendants():
    root = Search(float, time_limit=1000, until=lambda own: own.best is not None)
    grandchild = root.child(float, seconds=5000).child(float)
    assert 0 < grandchild.remaining <= 1000
    root.offer(1)
    assert grandchild.stopped

    root = Search(float)
    grandchild = root.child(float).child(float)
    root.halt[0] = 1
    assert grandchild.stopped
