"""Tune a parameter of mine.py with Optuna. Report on other instances than those that you tune on."""

from pathlib import Path

import optuna

import bench

MINE = Path(__file__).with_name("mine.py")


def mean_deviation(trial, sizes="8-12"):
    parameters = {"moves": trial.suggest_int("moves", 1, 1000, log=True)}
    done = bench.compare(MINE, parameters=parameters, sizes=sizes, runs=3, progress=False)
    return done.table["mean_deviation"].mean()


if __name__ == "__main__":
    study = optuna.create_study()
    study.optimize(mean_deviation, n_trials=20)
    print(study.best_params)
