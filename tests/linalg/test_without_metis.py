import sys

import numpy as np
from scipy import sparse

from algencan.linalg import ldl


def test_a_mesh_that_would_be_dissected_is_factorised_without_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(24, 24))
    cube = sparse.kronsum(sparse.kronsum(line, line), line, "csc")
    ones = np.ones(cube.shape[0])
    np.testing.assert_allclose(ldl(cube).solve(cube @ ones), ones)
