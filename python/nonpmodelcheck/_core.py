"""The compiled core: the AVX2 build where the processor runs it, and the baseline elsewhere."""

import importlib
import importlib.util
import os


def _choose_build() -> str:
    if os.environ.get("NONPMODELCHECK_BASELINE", "0") not in ("", "0"):
        return "baseline"
    if importlib.util.find_spec("nonpmodelcheck._core_avx2") is None:
        return "baseline"
    supported = importlib.import_module("nonpmodelcheck._cpu").has_avx2_and_fma()
    return "avx2" if supported else "baseline"


build = _choose_build()
_extension = importlib.import_module(f"nonpmodelcheck._core_{build}")
globals().update({name: item for name, item in vars(_extension).items() if name[0] != "_"})
