"""With TRIPBENCH_REQUIRE_PROGRAMS set, as in CI, a skip whose reason starts "needs " is a failure."""

import os

import pytest

from station.cli import use_one_thread

use_one_thread()


def _refuse_skip(report):
    if os.environ.get("TRIPBENCH_REQUIRE_PROGRAMS") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if reason.startswith("needs "):
            report.outcome = "failed"
            report.longrepr = f"This test {reason}, and TRIPBENCH_REQUIRE_PROGRAMS forbids skipping it."
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))
