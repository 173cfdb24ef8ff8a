"""A fixed number of iterations of SciPy's Lanczos-type solvers, and its least-squares solvers to a tolerance."""
from scipy.sparse import linalg


def scipy_steps(A, b, method, steps):
    x, info = getattr(linalg, method)(A, b, rtol=1e-30, atol=0, maxiter=steps)
    return {"x": x, "iterations": info}


def scipy_least_squares(A, b, method, damp, tol):
    limit = {"lsqr": {"iter_lim": 10**6}, "lsmr": {"maxiter": 10**6}}[method]
    x, _, iterations, *_ = getattr(linalg, method)(A, b, damp=damp, atol=tol, btol=tol, conlim=0, **limit)
    return {"x": x, "iterations": iterations}
