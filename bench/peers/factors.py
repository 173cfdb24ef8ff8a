"""Sparse direct solves by SuperLU, with the ordering and the factorisation timed."""
from scipy.sparse.linalg import splu


def general(A, b):
    return {"x": splu(A.tocsc()).solve(b)}


def symmetric(A, b):
    """The mode for a definite matrix, which does not pivot."""
    factor = splu(A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return {"x": factor.solve(b)}
