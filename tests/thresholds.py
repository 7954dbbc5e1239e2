"""The library's private thresholds, which tests move so that small data take the road of large.

They are all named here, so that no other test depends on where one is kept.
"""

_PLACES = {
    "working_bytes": "_api.preparing.WORKING_BYTES",
    "piece_rows": "_data.sources.pieces.PIECE_ROWS",
    "tabulated_rows": "_data.sources.pieces.TABULATED_ROWS",
    "kept_bytes": "_data.sources.pieces.KEPT_BYTES",
    "rows_for_a_thread": "_data.sources.sources._ROWS_FOR_A_THREAD",
    "rows_for_a_stratum": "_data.sources.sources._ROWS_FOR_A_STRATUM",
    "empty_cells": "_data.rounding.cell_counts.EMPTY_ENTRIES",
    "sampled_rows": "_covariates.survey.SAMPLED_ROWS",
    "compared_keys": "_covariates.cut_rows.COMPARED_KEYS",
    "ages_times_coefficients": "_covariates.age_ranges.MAX_AGES_TIMES_COEFFICIENTS",
    "rows_in_a_batch_table": "_inference.batch._ROWS_IN_A_TABLE",
    "added_steps": "_simulation.rounded._MOST_ADDED_STEPS",
    "file_bytes": "_reading.files.MAX_BYTES",
    "file_read_whole": "_reading.files._LARGEST_READ_WHOLE",
    "first_file_piece": "_reading.files._FIRST_PIECE",
    "file_piece": "_reading.files._PIECE",
    "file_block": "_reading.files._BLOCK",
    "skimmed_characters": "_reading.files._SKIMMED_CHARACTERS",
    "text_cells": "_reading.text.MAX_CELLS",
    "parquet_frame_rows": "_reading.parquet._ROWS_IN_A_FRAME",
    "skimmed_parquet_rows": "_reading.parquet._SKIMMED_ROWS",
}


def set_thresholds(monkeypatch, **values):
    for name, value in values.items():
        monkeypatch.setattr(f"agingfast.{_PLACES[name]}", value)


def bin_sooner(monkeypatch):
    """So that a stratum of a few hundred rows is binned, in a call and in a Summary."""
    from agingfast._data.summaries import tabulating

    for name, more in (("FOR_ONE_CALL", {}), ("FOR_A_SUMMARY", {"bins": 2048})):
        lowered = getattr(tabulating, name)._replace(listed=200, **more)
        monkeypatch.setattr(tabulating, name, lowered)


def hide_pyarrow(monkeypatch):
    monkeypatch.setattr("agingfast._reading.arrow.is_installed", lambda: False)


def forget_simulated_laws(monkeypatch):
    monkeypatch.setattr("agingfast._simulation.cache._laws", {})
