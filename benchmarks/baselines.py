"""What the benchmark compares with. Each runs only if it is already installed."""

import importlib
import importlib.util
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.timing import median_seconds
from nonpmodelcheck import ssanova
from parity.compare import P_TOLERANCE
from parity.r_process import ZEROING_ALLOCATOR
from tests.reference import mekro


class NotInstalled(Exception):
    pass


@dataclass(frozen=True)
class Baseline:
    name: str
    # (X, y, our result) to (median seconds, whether the answers agree). The latter is None if the
    # two sides do not compute the same thing.
    measure: Callable


_SCRIPT = """
arguments <- commandArgs(TRUE)
if (!suppressMessages(require({package}, quietly = TRUE))) quit(status = 3)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
table <- matrix(values, {rows})
X <- table[, -1]
Y <- table[, 1]
times <- c()
sink(nullfile())
enough <- function() sum(head(times, 1)) > 5 || (length(times) >= 3 && sum(times) > 2)
while (length(times) < {runs} && !enough()) {{
  start <- Sys.time()
  answer <- {expression}
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}}
writeBin(c(median(times), as.numeric(answer)), arguments[1])
"""


def _run_r(package, expression, X, y, runs=51, **environment):
    if shutil.which("Rscript") is None:
        raise NotInstalled("R")
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "script.R"), Path(folder, "data")
        script.write_text(
            _SCRIPT.format(package=package, rows=len(y), expression=expression, runs=runs)
        )
        np.column_stack([y, X]).T.tofile(data)
        done = subprocess.run(["Rscript", script, data], env={**os.environ, **environment})
        if done.returncode == 3:
            raise NotInstalled(f"the R package {package}")
        done.check_returncode()
        output = np.fromfile(data)
    return output[0], output[1:]


def in_r(package, expression):
    return Baseline(package, lambda X, y, _: (_run_r(package, expression, X, y)[0], None))


def original(expression, answer, tolerance=P_TOLERANCE):
    """NonpModelCheck, timed with the ordinary allocator. `tolerance` is relative and absolute."""

    def measure(X, y, result):
        ours = np.ravel(answer(result))

        def agrees(theirs):
            return theirs.shape == ours.shape and np.allclose(ours, theirs, *tolerance)

        seconds, theirs = _run_r("NonpModelCheck", expression, X, y)
        if not agrees(theirs):  # R chooses between CV and GCV by uninitialised memory
            theirs = _run_r("NonpModelCheck", expression, X, y, runs=1, **ZEROING_ALLOCATOR)[1]
        return seconds, agrees(theirs)

    return Baseline("NonpModelCheck", measure)


def _gss(X, y, _):
    """Agreement is that of ssanova, on the same basis rows."""
    seconds, fitted = _run_r(
        "gss", "fitted(ssanova(Y ~ V1 + V2, data = as.data.frame(X), id.basis = 1:36))", X, y
    )
    return seconds, np.abs(
        ssanova(X, y, basis_rows=range(36)).predicted - fitted
    ).max() < 0.02 * y.std()


def _numpy_mekro(X, y, result):
    """The same grid of tau, with SciPy's default tolerances."""
    found = {}

    def path():
        D, scaled = mekro.distances(X), y / y.std(ddof=1)
        for tau in result.path.tau[1:]:
            inverse = mekro.solve(D, scaled, tau)
            found[mekro.aicc(D, y, inverse)] = inverse

    seconds = median_seconds(path)
    return seconds, np.allclose(found[min(found)], result.inverse_bandwidths, rtol=0, atol=0.01)


def _in_python(module, call):
    def measure(X, y, _):
        try:
            imported = importlib.import_module(module)
        except ImportError:
            raise NotInstalled(module.partition(".")[0]) from None
        call(imported, X[:200], y[:200])  # some compile their code on first use
        return median_seconds(lambda: call(imported, X, y)), None

    return Baseline(module.partition(".")[0], measure)


def _hyppo_statistic(module, x, y):
    return module.Hsic(compute_kernel="rbf", bias=True, gamma=1).statistic(x[:, None], y[:, None])


def _boruta(X, y, _):
    if importlib.util.find_spec("boruta") is None:
        raise NotInstalled("Boruta")
    from benchmarks.contest import selection

    return median_seconds(lambda: selection.boruta(X, y)), None


def _lightgbm(X, y, result):
    """One default fit on two threads, with text as categories."""
    if importlib.util.find_spec("lightgbm") is None:
        raise NotInstalled("LightGBM")
    from lightgbm import LGBMClassifier, LGBMRegressor

    coded = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    learner = LGBMClassifier if result.classes else LGBMRegressor
    return median_seconds(lambda: learner(n_jobs=2, verbose=-1).fit(coded, y)), None


def pc_search(X, test):
    """The skeleton that causal-learn's PC finds at 0.01."""
    from causallearn.search.ConstraintBased.PC import pc

    return pc(X, 0.01, test, show_progress=False).G.graph != 0


def logistic_fit(X, y):
    import statsmodels.api as sm

    return sm.GLM(y, sm.add_constant(X), sm.families.Binomial()).fit()


def on_columns_of_model(baseline):
    """For a workload whose first argument is a fitted statsmodels result."""
    return Baseline(
        baseline.name,
        lambda fit, _, result: baseline.measure(fit.model.exog[:, 1:], fit.model.endog, result),
    )


def own(name, call, data=None):
    """Another call of this package on two threads, on the same data unless others are given."""

    def measure(X, y, _):
        arguments = data() if data else (X, y)
        return median_seconds(lambda: call(*arguments, n_jobs=2)), None

    return Baseline(name, measure)


def mgcv(function, columns, options, use="summary({})$s.table[, 4]"):
    """An additive fit, and by default its summary."""
    terms = " + ".join(f"s(V{j + 1})" for j in range(columns))
    return in_r("mgcv", use.format(f"{function}(Y ~ {terms}, data = as.data.frame(X), {options})"))


BORUTA = Baseline("Boruta", _boruta)
CHISQ = Baseline("chisq", lambda X, *_: (median_seconds(lambda: pc_search(X, "chisq")), None))
GSS = Baseline("gss", _gss)
GLM_FIT = Baseline(
    "statsmodels' fit", lambda X, y, _: (median_seconds(lambda: logistic_fit(X, y)), None)
)
GRP = in_r("GRPtests", "GRPtest(X, Y, fam = 'binomial', nsplits = 1, penalize = FALSE)")
KERNSMOOTH = in_r("KernSmooth", "locpoly(X, Y, degree = 1, bandwidth = dpill(X, Y))$y")
LIGHTGBM = Baseline("LightGBM", _lightgbm)
NUMPY_MEKRO = Baseline("NumPy and SciPy", _numpy_mekro)
# These three compute something else: a Gaussian kernel with a continuous search; an approximate
# GCV by Fourier transform; and HSIC normalised to a correlation.
STATSMODELS = _in_python(
    "statsmodels.nonparametric.kernel_regression",
    lambda module, x, y: module.KernelReg(y, x, "c", "ll", "cv_ls").fit(),
)
FASTLPR = _in_python(
    "fastlpr",
    lambda module, x, y: module.cv_fastlpr(
        x[:, None], y, module.get_hlist(30, np.array([[0.01, 1.0]])), {"order": 1}
    ),
)
HYPPO = _in_python("hyppo.independence", _hyppo_statistic)
