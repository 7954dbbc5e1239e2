"""The kernel that counts ages in bins, against plain sums over the ages in each bin."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from agingfast._kernels.binner import Binner

ONE = np.array([1], np.int64)


def bins_of(parts, most_bins):
    binner = Binner(most_bins, 0, True)
    binner.open(1)
    for time, event, counts, entry in parts:
        assert len(binner.add_rows(time, event, counts, entry, None, ONE)) == 0
    return binner.bins(ONE, ONE * 0)


@st.composite
def samples(draw):
    """Ages that span from a few last places to hundreds of decades, with zeros and ties."""
    rng, rows = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(1, 1500))
    centre = draw(st.sampled_from([1e-310, 1e-20, 1.0, 1000.0, 1e200]))
    spread = draw(st.sampled_from([0, 1e-15, 1e-9, 1e-3, 1, 60]))
    ages = centre * np.exp(spread * rng.uniform(-1, 1, (2, rows))) * (rng.random((2, rows)) > 0.1)
    counts = rng.integers(1, 4, rows) * 1.0 if draw(st.booleans()) else None
    entry = ages.min(axis=0) if draw(st.booleans()) else None
    return ages.max(axis=0), rng.random(rows) < 0.5, counts, entry


@given(samples(), st.sampled_from([32, 512]))
def test_each_bin_holds_the_sums_over_its_ages(sample, most_bins):
    time, event, counts, entry = sample
    counts = np.ones(len(time)) if counts is None else counts
    entry = time * 0 if entry is None else entry
    late, watched = entry > 0, entry * (1 + 1e-12) < time
    ages = np.append(time, entry[late & watched])
    kinds = np.append(event + 3 * (late & ~watched), np.full(len(ages) - len(time), 2))
    counts, bins = np.append(counts, counts[late & watched]), bins_of([sample], most_bins)
    assert bins[:, 4].sum() == counts.sum()
    for _, kind, start, end, *sums, _ in bins:
        inside = (kinds == kind) & (ages <= end) & ((ages > start) | (end == 0))
        places = (ages[inside] - start) / (end - start or 1)
        np.testing.assert_allclose(sums, [counts[inside] @ places**power for power in range(3)])
    # The oldest age ends a bin that can hold no other.
    assert (bins[-1, 2], bins[-1, 3]) == (np.nextafter(time.max(), 0), time.max())


@given(samples())
def test_parts_give_the_same_bins_in_any_order(sample):
    order = np.argsort(sample[0])
    parts = [[None if x is None else x[rows] for x in sample] for rows in np.array_split(order, 3)]
    whole, merged = bins_of([sample], 32), Binner(32, 0, True)
    merged.open(1)
    for part in parts[::-1]:
        merged.add_bins(bins_of([part], 32), ONE)
    for found in (bins_of(parts, 32), merged.bins(ONE, ONE * 0)):
        np.testing.assert_array_equal(found[:, [0, 1, 2, 3, 4, 7]], whole[:, [0, 1, 2, 3, 4, 7]])
        np.testing.assert_allclose(found[:, 5:7], whole[:, 5:7], 1e-12)
