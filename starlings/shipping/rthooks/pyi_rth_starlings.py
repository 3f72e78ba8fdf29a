"""Before a frozen game's own code runs: choose the best precompiled code that this processor can run."""


def _choose_code() -> None:
    import os
    import sys
    from pathlib import Path

    from llvmlite import binding

    needs = {"x86-64-v3": ("avx2", "fma", "bmi", "bmi2", "f16c", "lzcnt", "movbe")}
    for folder in sorted(Path(vars(sys)["_MEIPASS"], "starlings", "precompiled").glob("*/*"), reverse=True):
        able = all(binding.get_host_cpu_features().get(feature) for feature in needs.get(folder.name, ()))
        if able and os.environ.get("STARLINGS_PROCESSOR", folder.name) == folder.name:
            os.environ.update(
                STARLINGS_PRECOMPILED=str(folder), NUMBA_CPU_NAME=folder.name, NUMBA_CPU_FEATURES=""
            )
            return


_choose_code()
del _choose_code
