"""What the library estimates from Finnish history, against the same estimates in NumPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdsl
from tests.running import close

DATA = Path(__file__).parents[2] / "stdlib" / "data"
BANDS = pd.read_csv(DATA / "finland_death_rate_bands_1900_1994.csv")
# By sex, year and band, with the war years smoothed.
RATES = BANDS.pivot(index=["sex", "year"], columns="band").to_numpy().reshape(2, 95, 17).copy()
RATES[:, 18], RATES[:, 39:45] = RATES[:, 17], RATES[:, 38:39]
# By group, sex and year.
LEVEL = np.log([RATES[:, :, low:high].sum(axis=2) for low, high in [(7, 12), (12, 16), (16, 17)]])
SLOPE = np.minimum(LEVEL[..., 15:] - LEVEL[..., :-15], 0) / 15
LEADS = np.arange(1, 51)
ERRORS = [LEVEL[..., 15 + n :] - LEVEL[..., 15:-n] - n * SLOPE[..., :-n] for n in LEADS]
INCREMENTS = [np.diff(LEVEL)[..., 14 + n :] - SLOPE[..., :-n] for n in LEADS]


def typical(misses):
    return np.array([np.sqrt((miss**2).mean(axis=2)).mean() for miss in misses])


def few_paths(file, scenario=None, **options):
    return pdsl.load(file).run(scenario, engine="reference", paths=2, **options)


@pytest.fixture(scope="module")
def estimate():
    results = few_paths("mortality_estimates.pen", "from_1900")
    return lambda name: results.series(name).statistics["mean"]


def test_the_backtest_on_the_papers_years(estimate):
    close(estimate("error_sd"), typical(ERRORS))


def test_kappa_fits_the_variances_by_least_squares(estimate):
    scales = typical(INCREMENTS)
    independent, lasting = (scales**2).cumsum(), scales.cumsum() ** 2
    (kappa,), *_ = np.linalg.lstsq(
        (lasting - independent)[:, None], typical(ERRORS) ** 2 - independent
    )
    close(estimate("kappa"), kappa)


def test_the_correlations(estimate):
    def cosine(a, b):
        return np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)

    def over_age(x):
        pairs = [np.mean([cosine(x[g, s], x[g + 1, s]) for s in (0, 1)]) for g in (0, 1)]
        return np.prod(pairs) ** (1 / 37.5)

    increments = np.stack([each[..., :50] for each in INCREMENTS[:30]], axis=3)
    trend = increments.mean(axis=3, keepdims=True)
    close(estimate("eta_correlation"), over_age(trend))
    close(estimate("delta_correlation"), over_age(increments - trend))
    close(estimate("sex_correlation"), np.mean([cosine(*group) for group in increments]))


def test_the_arima_errors(estimate):
    sds = []
    for change in np.diff(LEVEL).reshape(6, -1):
        (phi, _), (squares,), *_ = np.polyfit(change[:-1], change[1:], 1, full=True)
        weights = np.cumsum(phi ** np.arange(50))
        sds.append(np.sqrt(squares / 91 * ((weights**2).cumsum() + weights.cumsum() ** 2 / 93)))
    close(estimate("arima_sd"), np.mean(sds, axis=0))


def test_the_forecast_can_take_the_backtests_scales():
    results = few_paths("alho_variants.pen", "backtest_scales")
    close(results.paths("error.sd")[0, 1:51, 60, 1], typical(ERRORS))


def test_lee_and_carters_model_is_fitted_to_the_bands():
    deviation = np.log(RATES) - np.log(RATES).mean(axis=1, keepdims=True)
    opening = pd.read_csv(DATA / "finland_1998.csv").pivot(index="age", columns="sex")["death_rate"]
    results = few_paths("alho_variants.pen", "lee_carter")
    for sex, rates in enumerate(deviation):
        k = rates.mean(axis=1)
        b = np.polyfit(k, rates, 1)[0][np.minimum(np.arange(101) // 5, 16)]
        shocks = results.paths("projection.shock")[0, :-1, sex]
        last_k = np.sum(np.diff(k).mean() + np.diff(k).std(ddof=1) * shocks)
        expected = opening.to_numpy()[:, sex] * np.exp(b * last_k)
        close(results.paths("hazard")[0, -1, :, sex], expected)


@pytest.mark.parametrize(("fertility_from", "migration_from"), [(1971, 1981), (1900, 1945)])
def test_the_fans_scales_are_the_sds_of_their_windows(fertility_from, migration_from):
    fertility = pd.read_csv(DATA / "finland_tfr_1900_2025.csv", index_col="year")
    migration = pd.read_csv(DATA / "finland_net_migration_1945_2025.csv", index_col="year")
    windows = {"fertility_from": fertility_from, "migration_from": migration_from}
    results = few_paths("finland_fan.pen", set=windows)
    changes = np.log(fertility.loc[fertility_from:1998]).diff()
    close(results.paths("fertility_error.scale")[0, 1:], changes.std().item())
    sd = migration.loc[migration_from:1998].std().item()
    close(results.paths("migration_error.scale")[0, 1:], sd)
