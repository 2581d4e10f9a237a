"""For ci/idaes.sh: a pytest plugin that chooses IDAES's solver, and a program that compares two runs' reports."""

import sys
from collections import Counter
from xml.etree import ElementTree


def pytest_addoption(parser):
    parser.addoption("--solver", choices=["ipopt", "algencan"])


def pytest_configure(config):
    import idaes

    if config.option.solver == "algencan":
        import algencan.interfaces.pyomo

        algencan.interfaces.pyomo.replace_ipopt()
    else:
        idaes.cfg.ipopt_v2.options.linear_solver = "mumps"  # conda-forge's build has no MA57


def outcomes(path):
    """Each test's ending, and the first line of its message."""
    found = {}
    for case in ElementTree.parse(path).iter("testcase"):
        endings = [(part.tag, part.get("message", "")) for part in case if part.tag in ("failure", "error", "skipped")]
        ending, message = endings[0] if endings else ("passed", "")
        found[f"{case.get('classname')}::{case.get('name')}"] = ending, message.partition("\n")[0][:150]
    return found


if __name__ == "__main__":
    theirs, ours = map(outcomes, sys.argv[1:])
    for solver, run in ("Ipopt", theirs), ("algencan", ours):
        print(solver, dict(Counter(ending for ending, _ in run.values())))
    passed = [name for name, (ending, _) in theirs.items() if ending == "passed"]
    lost = [name for name in passed if ours.get(name, ("missing",))[0] != "passed"]
    print(f"{len(lost)} of the {len(passed)} tests that pass with Ipopt don't pass with algencan")
    for name in lost:
        print(" ", name, *ours.get(name, ()))
    sys.exit(bool(lost or not passed))
