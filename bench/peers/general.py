"""Nonsymmetric eigenproblems in SciPy (ARPACK)."""
import numpy
from scipy.sparse.linalg import eigs


def scipy_eigs(A, k, tol):
    values, vectors = eigs(A, k, tol=tol, v0=numpy.random.default_rng(0).standard_normal(A.shape[0]))
    return {"values": values, "vectors": vectors}
