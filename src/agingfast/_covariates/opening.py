"""From a source with covariates to the observations that the analyses take."""

from collections.abc import Callable
from copy import copy

from .._sources.observations import Observations
from .._sources.sources import RowSource, Source
from ..exceptions import UntestableError
from .coding import choose_terms
from .regression import Regression
from .survey import Survey, survey_of


def with_covariates(source: Source, observe_ages: Callable[[Source], Observations]) -> Regression:
    if source.in_memory and source.row_count is None and (rows := source.rows()):
        source = RowSource(rows, source.settings)  # what cannot be cut is read only once
    survey = source.fold(survey_of, Survey.plus)
    if survey is None:
        raise UntestableError("there are no units; at least two failures are needed")
    terms, rows_kept = choose_terms(survey)
    source = copy(source)
    source.keep = rows_kept.keep
    return Regression(observe_ages(source), source.settings, source, survey, terms)
