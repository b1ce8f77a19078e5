"""What was pickled works in a process that has derived nothing, and hashes strings otherwise."""

import os
import pickle
import subprocess
import sys

import lifestats as ls

READER = """
import pickle, sys
derivation, verdict, chain, fit, curve = pickle.load(sys.stdin.buffer)
assert derivation.verify()
found = [each.explain().render("markdown") for each in (derivation, verdict, chain, fit)]
found += [verdict.hint.code, float(fit.test().statistic), curve.restricted_mean(9).value]
pickle.dump(found, sys.stdout.buffer)
"""


def test_results_work_in_a_new_process():
    model = ls.Lifetime(hazard="a*k*t^(k - 1)")
    fit = ls.aft("Surv(time, relapse) ~ arm", ls.datasets.load("leukaemia"), model)
    curve = fit.predict(fit.sample.frame)[0]
    verdict = ls.check(r"\sum_i t_i S(t)", r"-\sum_i t_i S(t)")
    chain = ls.check_steps(["l = d*log(mu) - mu*Y", "differentiate in mu: d/mu + Y"])
    results = ls.formulas["greenwood"], verdict, chain, fit
    expected = [each.explain().render("markdown") for each in results]
    expected += ["sign", fit.test().statistic, curve.restricted_mean(9).value]
    reader = subprocess.run(
        [sys.executable, "-c", READER],
        input=pickle.dumps((*results, curve)),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONHASHSEED": "1"},
        check=True,
    )
    assert pickle.loads(reader.stdout) == expected
