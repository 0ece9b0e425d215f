"""`auto`'s blend of the ways to reconcile."""

import numpy as np

from chordcast.hierarchy.means import Evidence, blended
from chordcast.hierarchy.tree import Tree


def test_a_stopped_series_that_is_sure_and_wrong_does_not_move_the_others():
    tree = Tree(np.array([[0] * 6, [1, 1, 1, 1, 1, 2]]), np.arange(6))
    base = tree.summed(np.array([[100.0]] * 5 + [[1e-9]]))
    base[2], sizes = 1e-3, np.where(base[:, 0] < 1, 1e-9, np.sqrt(base[:, 0]))
    errors = sizes[:, None, None] * np.random.default_rng(0).normal(size=(len(tree), 4, 3))
    evidence = Evidence(errors, sizes**2, 0.1 * sizes * (1 + np.arange(len(tree)) % 3), base[:, 0], sizes < 0)
    reconciler, _ = blended("auto", tree, evidence, np.zeros((len(tree), 0, 3)))
    np.testing.assert_allclose(reconciler(base)[:5], 100, rtol=0.03)
