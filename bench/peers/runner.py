"""Times one peer function for the benchmark, or with no argument prints the versions of the peers.

A peer function takes keyword arguments and returns a dict of numbers, text and arrays. If it returns a function
instead, only that function is timed. harness/wire.mjs is the other end of the files that this reads and writes.
"""
import faulthandler
import importlib
import itertools
import json
import sys
import time
from pathlib import Path

# A peer file may then share its name with a module of the standard library or with a package.
sys.path[0] = str(Path(__file__).parent.parent)


def versions():
    for name in ("scipy", "pyamg", "slepc4py"):
        try:
            yield f"{name} {importlib.import_module(name).__version__}"
        except ImportError:
            pass


def decode(text, folder):
    import numpy
    import scipy.sparse

    def revive(item):
        kind = item.get("$")
        if kind == "array":
            return numpy.fromfile(folder / item["file"], dtype=item["dtype"])
        if kind == "complex":
            return item["re"] + 1j * item["im"]
        if kind == "dense":
            return item["data"].reshape((item["rows"], item["cols"]), order="F")
        if kind == "sparse":
            arrays = (item["values"], item["indices"], item["indptr"])
            return scipy.sparse.csr_matrix(arrays, shape=(item["rows"], item["cols"]))
        return item

    return json.loads(text, object_hook=revive)


def encode(value, folder):
    import numpy

    numbers = itertools.count()

    def replace(array):
        if array.ndim == 0:
            return array.item()
        if array.ndim == 2:
            return {"$": "dense", "rows": array.shape[0], "cols": array.shape[1], "data": array.ravel(order="F")}
        if numpy.iscomplexobj(array):
            return {"re": array.real, "im": array.imag}
        file = f"out{next(numbers)}"
        array.astype("float64").tofile(folder / file)
        return {"$": "array", "file": file}

    return json.dumps(value, default=replace)


def measure(request):
    module, name = request["name"].rsplit(".", 1)
    function = getattr(importlib.import_module(f"peers.{module}"), name)
    clock = time.process_time if request["clock"] == "cpu" else time.perf_counter

    def work():
        return function(**request["args"])

    times = []
    while len(times) < request["runs"] and sum(times[:1]) / 4 + sum(times[1:]) < request["budget"]:
        # Unlike a signal handler, this also ends a long call into compiled code.
        faulthandler.dump_traceback_later(request["limit"], exit=True)
        start = clock()
        result = work()
        seconds = clock() - start
        faulthandler.cancel_dump_traceback_later()
        if callable(result):
            work = result
        else:
            times.append(seconds)
    return {"seconds": min(times), "first": times[0], "result": result}


def main(folder):
    try:
        reply = encode(measure(decode((folder / "request.json").read_text(), folder)), folder)
    except ModuleNotFoundError as error:
        reply = json.dumps({"skipped": f"{error.name} is not installed"})
    (folder / "reply.json").write_text(reply)


if len(sys.argv) > 1:
    main(Path(sys.argv[1]))
else:
    print(", ".join(versions()))
