"""A comparison as the table that the terminal and the page share."""

from emgcodec.jobs.comparison import Compared
from emgcodec.jobs.findings import ONSET_HEADINGS

_HEADINGS = {
    "prd": "PRD %",
    "mse_percent": "MSE %",
    "snr_db": "SNR dB",
    "arv_error": "ARV %",
    "rms_error": "RMS %",
    "mnf_error": "MNF %",
    "mdf_error": "MDF %",
    "skewness_error": "skew %",
}


def comparison_table(result: Compared) -> list[list[str]]:
    """Return the heading, a row for each channel, and a row of means if there are several."""
    heading = ["channel", *_HEADINGS.values(), "max error", "worst window %", "at s"]
    table = [heading + ONSET_HEADINGS if result.onsets else heading]
    for row in result.channels:
        table.append(
            [
                row["name"],
                *(f"{row[key]:.2f}" for key in _HEADINGS),
                f"{row['max_error']:.4g} {row['unit']}".strip(),
                f"{row['worst_window_prd']:.2f}",
                f"{row['worst_window_start']:.2f}",
                *(row["onsets"].cells() if result.onsets else []),
            ]
        )
    if len(result.channels) > 1:
        means = ["mean", *(f"{result.mean[key]:.2f}" for key in _HEADINGS)]
        table.append(means + [""] * (len(table[0]) - len(means)))
    return table
