"""From a source with covariates to the observations that the analyses take."""

from collections.abc import Callable

from .._data.checking.columns import covariate_argument
from .._data.sample import AnySample
from .._data.sources.observations import Observations
from .._data.sources.sources import RowSource, Source, checked_once
from .._util.errors import warn
from .._util.limits import MAX_ROWS
from ..exceptions import CovariateWarning, DataError, UntestableError
from .coding import check_labels, choose_terms
from .cut_rows import as_whole_units
from .newton import no_best_fit
from .regression import Regression
from .separation import levels_without_failures, separation_in
from .survey import Survey, sample_of, survey_of

# Gives the observations without their covariates. It is told how many coefficients those have.
ObserveAges = Callable[[Source, int], Observations]


def with_covariates(
    source: Source, observe_ages: ObserveAges, rows_fit_in_memory: Callable[[int | None], bool]
) -> Regression:
    """Survey the covariates, leave out the units and terms that tell nothing, and set up the fit.

    The result may have no terms left.
    """
    source = _as_rows(source) if rows_fit_in_memory(source.row_count) else checked_once(source)
    survey = survey_of(source)
    check_labels(survey)
    reported: set[str] = set()
    while True:
        if not (separation := levels_without_failures(survey)):
            data = _regression(
                source, survey, observe_ages, rows_fit_in_memory(int(survey.rows.sum()))
            )
            idle = data.collinear_terms()
            data = data.with_terms([x for x in data.terms if x not in idle]) if idle else data
            if not (data.terms and (separation := separation_in(data))):
                break
        try:
            source = checked_once(source.keeping(separation.keep))
            before, survey = survey, survey_of(source)
        except (DataError, UntestableError):  # too little is left
            raise no_best_fit() from None
        if survey.rows.sum() == before.rows.sum():
            break
        separation.report(before, survey)
        reported.update(separation.names)
    names, used = list(survey.columns), {term.column for term in data.terms + idle}
    for column, name in enumerate(names):
        if column not in used and name not in reported:
            warn(f"{covariate_argument(name)} is constant, and is left out", CovariateWarning)
    if idle:
        warn(
            f"{', '.join(covariate_argument(term.name) for term in idle)}: left out, as "
            "constant in each stratum, or repeating what other covariates say",
            CovariateWarning,
        )
    return data


def _regression(
    source: Source, survey: Survey, observe_ages: ObserveAges, joins: bool
) -> Regression:
    """Set up the regression.

    If `joins` is set, all the rows are read, and those that were cut from one unit are joined.
    """
    settings, units = source.settings, int(survey.units.sum())
    if joins and isinstance(source := _as_rows(source), RowSource):
        whole = as_whole_units(source.columns, settings.resolution is not None)
        if whole is not source.columns:
            source = RowSource(whole, settings)
            survey = survey_of(source)
    sample = sample_of(source, survey)
    terms = choose_terms(survey, sample)
    ages = observe_ages(source, len(terms))
    # On a grid, each cut hides a part of a step, so even a large sample has to be joined.
    if not joins and ages.grid and survey.rows.sum() <= MAX_ROWS and _are_all_cuts(ages.sample):
        return _regression(source, survey, observe_ages, joins=True)
    ages.sample.n_given = units
    return Regression(ages, settings, source, survey, sample, terms)


def _are_all_cuts(sample: AnySample) -> bool:
    """Whether rows enter late, and only where others are censored."""
    return sample.has_late_entry and not sample.risk_tables.enters_late.any()


def _as_rows(source: Source) -> Source:
    """Return a source that holds its rows in memory, or the same source if it cannot give them."""
    rows = None if isinstance(source, RowSource) else source.rows()
    return source if rows is None else RowSource(rows, source.settings)
