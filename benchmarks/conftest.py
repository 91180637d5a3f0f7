"""Times raidemu and a baseline in alternate rounds, so that a noisy machine slows both alike."""

import statistics
import time

import pytest

_LINES = pytest.StashKey[list]()


@pytest.fixture
def race(benchmark, request):
    def run(ours, baseline, baseline_name, *, work, unit, calls=1, rounds=60):
        """Each call of either function does `work` of `unit`."""
        baseline_seconds = []

        def repeat(function):
            for _ in range(calls):
                function()

        def time_baseline():
            baseline()  # each contender starts from the caches as it leaves them itself
            start = time.perf_counter()
            repeat(baseline)
            baseline_seconds.append(time.perf_counter() - start)
            ours()

        benchmark.pedantic(lambda: repeat(ours), setup=time_baseline, rounds=rounds)
        if benchmark.disabled:
            return
        seconds = benchmark.stats.stats.data
        ratios = [theirs / own for theirs, own in zip(baseline_seconds, seconds, strict=True)]
        low, ratio, high = statistics.quantiles(ratios, n=4)
        speed = work * calls / statistics.median(seconds)
        benchmark.extra_info.update(baseline=baseline_name, ratio=ratio, speed=speed, unit=unit)
        request.config.stash.setdefault(_LINES, []).append(
            f"{request.node.name.removeprefix('test_'):30} {speed:8,.1f} {unit + '/s':9} "
            f"{ratio:5.2f} x {baseline_name} (quartiles {low:.2f} to {high:.2f})"
        )

    return run


def pytest_terminal_summary(terminalreporter, config):
    from raidemu.kernels.jit import paths

    terminalreporter.section(f"speed against a baseline, on the {paths.select().name} path")
    for line in config.stash.get(_LINES, []):
        terminalreporter.write_line(line)
