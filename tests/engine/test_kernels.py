import importlib
import pkgutil
import threading

import numpy as np
from numba.extending import is_jitted

from starlings import engine
from starlings.engine.kernels import kernel
from starlings.engine.lanes import reserve
from tests.engine.helpers import run_python

HEADER = "from starlings.engine.kernels import kernel\n"
HELPER = HEADER + "@kernel(inline=True)\ndef value():\n    return {}\n"
# For each way that a kernel can depend on another file: that file, the import, and the use.
ROUTES = {
    "helper": (HELPER, "from {0} import value", "value()"),
    "attribute": (HELPER, "import {0}", "{0}.value()"),
    "relayed": (HELPER, "from relay import relay", "relay()"),
    "entry_point": (HEADER + "@kernel\ndef value():\n    return {}\n", "from {0} import value", "value()"),
    "constant": ("VALUE = {}\n", "from {0} import VALUE", "VALUE"),
    "constants": ("VALUES = ({}, 0)\n", "import {0}", "{0}.VALUES[0]"),
    "table": ("import numpy\nTABLE = numpy.array([{}])\n", "from {0} import TABLE", "TABLE[0]"),
}
RELAY = HEADER + "from relayed import value\n@kernel(inline=True)\ndef relay():\n    return value()\n"


def test_the_cache_is_used_until_something_that_a_kernel_needs_changes_in_another_file(tmp_path):
    (tmp_path / "relay.py").write_text(RELAY)
    for name, (_, statement, use) in ROUTES.items():
        text = f"{HEADER}{statement}\n@kernel\ndef answer():\n    return {use}\n"
        (tmp_path / f"uses_{name}.py").write_text(text.format(name))

    def answers(value):
        """Each kernel's result, and how often it came from the cache."""
        for name, (text, _, _) in ROUTES.items():
            (tmp_path / f"{name}.py").write_text(text.format(value))
        code = f"""
            import sys
            sys.dont_write_bytecode = True
            for name in {list(ROUTES)}:
                answer = __import__("uses_" + name).answer
                print(name, answer(), len(answer.stats.cache_hits))
        """
        return run_python(code, tmp_path).splitlines()

    assert answers(1) == [f"{name} 1 0" for name in ROUTES]
    assert answers(1) == [f"{name} 1 1" for name in ROUTES]
    assert answers(2) == [f"{name} 2 0" for name in ROUTES]


def test_a_kernel_with_no_source_file_still_compiles():
    names = {}
    exec(HEADER + "@kernel\ndef double(x):\n    return 2 * x", names)
    assert names["double"](21) == 42


@kernel
def wait_for_python(started, answered):
    reserve(started, 1)
    for _ in range(2_000_000_000):  # noqa: SIM110 (numba cannot compile a generator expression)
        if reserve(answered, 0):
            return True
    return False


def test_python_runs_while_a_kernel_does():
    started, answered = np.zeros((2, 1), np.int64)

    def answer():
        while not started[0]:
            pass
        answered[0] = 1

    wait_for_python(np.zeros(1, np.int64), np.ones(1, np.int64))
    thread = threading.Thread(target=answer, daemon=True)
    thread.start()
    assert wait_for_python(started, answered)
    thread.join()


def test_every_kernel_of_the_engine_releases_the_gil():
    names = [found.name for found in pkgutil.walk_packages(engine.__path__, "starlings.engine.")]
    kernels = [v for name in names for v in vars(importlib.import_module(name)).values() if is_jitted(v)]
    assert {each.targetoptions.get("nogil") for each in kernels} == {True}


@kernel
def divide(a, b):
    return a / b


def test_division_by_zero_gives_infinity_as_in_numpy():
    assert divide(1.0, 0.0) == np.inf
