"""The reach of a simulated p-value, and how any p-value is shown."""


def least_pvalue(n_resamples: int, alternative: str) -> float:
    return (2 if alternative == "two-sided" else 1) / (n_resamples + 1)


def format_pvalue(pvalue: float) -> str:
    return f"{pvalue:.3g}" if pvalue > 1e-300 else "<1e-300"
