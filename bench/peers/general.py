"""Nonsymmetric eigenproblems in SciPy (ARPACK)."""
import numpy
from scipy.sparse import block_array, block_diag, eye_array
from scipy.sparse.linalg import eigs


def scipy_eigs(A, k, tol):
    values, vectors = eigs(A, k, tol=tol, v0=numpy.random.default_rng(0).standard_normal(A.shape[0]))
    return {"values": values, "vectors": vectors}


def scipy_companion_eigs(K, C, M, k, tol):
    order = K.shape[0]
    A = block_array([[None, eye_array(order)], [-K, -C]], format="csc")
    B = block_diag([eye_array(order), M], format="csc")
    values, vectors = eigs(A, k, M=B, sigma=0, tol=tol, v0=numpy.random.default_rng(0).standard_normal(2 * order))
    return {"values": values, "vectors": vectors[:order]}
