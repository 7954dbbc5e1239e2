"""The sitecustomize under Wine. Dask hangs unless the clocks tick slowly, as Windows does."""

import time


def ticking(clock):
    return lambda: int(clock() * 64) / 64


time.time, time.monotonic = ticking(time.time), ticking(time.monotonic)
