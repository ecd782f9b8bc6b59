"""Finding the values of a column that do not belong with the others."""

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.columns import Mask, Values, decimals

FEWEST_TO_JUDGE = 8


def like_missing_codes(values: Values) -> Mask:
    """Mark the values such as -99 that lie beyond all ordinary values, and are out of keeping with them."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = np.append(distinct[:12], distinct[-12:]).tolist()
    codes = {value for value in ends if value == 0 or cells.MISSING_CODE.fullmatch(f"{value:.10g}")}
    ordinary = distinct[~np.isin(distinct, list(codes))]
    if not codes or not len(ordinary):
        return np.zeros(len(values), bool)
    lowest, highest, far = ordinary[0], ordinary[-1], []
    # From the inside out: a candidate that is in keeping with the others becomes one of them.
    for code in sorted(codes, key=lambda code: max(lowest - code, code - highest)):
        if not lowest <= code <= highest and _is_out_of_keeping(code, values[(values >= lowest) & (values <= highest)]):
            far.append(code)
        else:
            lowest, highest = min(lowest, code), max(highest, code)
    return np.asarray(np.isin(values, far) & ((values < lowest) | (values > highest)))


def _is_out_of_keeping(code: float, others: Values) -> bool:
    lowest, highest = others.min(), others.max()
    gap, is_whole = max(lowest - code, code - highest), (others % 1 == 0).mean() > 0.5
    if len(others) >= 5 and gap > (2 if len(others) < 20 else 1) * max(highest - lowest, 1.5 if is_whole else 0):
        return True
    if len(others) < 15 or lowest < 0:
        return False
    if is_whole and highest <= 10:  # A rating scale has fixed ends, so even a small gap is suspicious.
        has_top = (others == highest).mean() >= 0.05
        return (
            len(others) >= 20 and (code in (-1, -7, -8, -9) or (code == 9 and has_top)) and gap > (1 if code < 0 else 2)
        )
    # Beside positive outcomes, zero or a negative one that is exactly a code is seldom chance.
    return code <= 0 and (gap > 2.5 * others.std() or (code in (-1, -9) and gap >= 10 ** -decimals(others) * 20))


def apart(values: Values, least_gap: float = 0) -> Mask:
    """Mark the few values at either end that lie far beyond all the others."""
    known = np.sort(values[~np.isnan(values)])
    if len(known) < FEWEST_TO_JUDGE or len(np.unique(known[:: len(known) // 1000 + 1])) < 6:
        return np.zeros(len(values), bool)
    return (values > _last_in_line(known, least_gap)) | (values < -_last_in_line(-known[::-1], least_gap))


def _last_in_line(rising: Values, least_gap: float) -> float:
    """Return the last value before a wide gap in the top quarter, or else the highest.

    Distances are taken from the lower quartile. The value beyond the gap must lie several times as far out as the one
    before it, and all the more so where that one is itself far beyond the median, as in a skewed distribution.
    """
    count = len(rising)
    distances = rising - rising[count // 4]
    inner, outer = distances[-(count // 4) - 1 : -1], distances[-(count // 4) :]
    factor = np.maximum(4 if count >= 30 else 5 if count >= 16 else 10, inner / (distances[count // 2] or 1))
    gaps = np.flatnonzero((outer / factor > inner) & (outer - inner > least_gap) & (inner > 0))
    return float(rising[-(count // 4) - 1 + gaps[0]] if len(gaps) else rising[-1])
