"""Singular values in SciPy: ARPACK and PROPACK for a few triplets, and LAPACK's gesdd for all."""
import scipy.linalg
from scipy.sparse.linalg import svds


def scipy_svds(A, k, tol, solver):
    # SciPy squares the tolerance that it passes to ARPACK, so the root gives both sides the same test.
    own = {"tol": tol**0.5} if solver == "arpack" else {"tol": tol, "maxiter": 50 * k}
    u, s, vh = svds(A, k, solver=solver, random_state=0, **own)
    return {"u": u, "s": s, "v": vh.conj().T}


def scipy_svd(A):
    u, s, vh = scipy.linalg.svd(A, full_matrices=False, check_finite=False)
    return {"u": u, "s": s, "v": vh.conj().T}


def scipy_values(A):
    return {"s": scipy.linalg.svdvals(A, check_finite=False)}
